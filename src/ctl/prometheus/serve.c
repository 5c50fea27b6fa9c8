/*
 * metrics --listen. Any failure ends a dcsctl command, so each scrape runs in a process of its own,
 * whose output is the reply. One runs at a time, which bounds what scrapers cost the mesh.
 */
#include <errno.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ctl/prometheus/prometheus.h"
#include "socket/address.h"

#define IDLE_SECONDS 30
#define REQUEST_MAX  8192

struct scraping {
	struct context *context;
	action *print;
};

/* A partial answer says so in a metric, and is better than none. */
static _Noreturn void run_scrape(const struct scraping *scraping, int out)
{
	dup2(out, STDOUT_FILENO);
	scraping->context->output.terminal = false;
	scraping->print(scraping->context);
	flush_output();
	_Exit(EXIT_DONE);
}

static bool scrape(const struct scraping *scraping, struct evbuffer *body)
{
	int ends[2], status = -1;

	if (pipe(ends) != 0)
		return false;

	pid_t child = fork();

	if (child == 0) {
		close(ends[0]);
		run_scrape(scraping, ends[1]);
	}
	close(ends[1]);
	while (evbuffer_read(body, ends[0], -1) > 0)
		continue;
	close(ends[0]);
	return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

static void answer(struct evhttp_request *request, void *arg)
{
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));

	if (!path || (strcmp(path, "/metrics") != 0 && strcmp(path, "/") != 0)) {
		evhttp_send_error(request, HTTP_NOTFOUND, NULL);
		return;
	}

	struct evbuffer *body = evbuffer_new();

	if (body && scrape(arg, body)) {
		evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
		                  "text/plain; version=0.0.4; charset=utf-8");
		evhttp_send_reply(request, HTTP_OK, NULL, body);
	} else {
		evhttp_send_error(request, HTTP_SERVUNAVAIL,
		                  "dcsd does not answer; see dcsctl's log");
	}
	if (body)
		evbuffer_free(body);
}

static int open_listener(const char *address)
{
	struct addrinfo *found = address_resolve("listen", address, SOCK_STREAM, AI_PASSIVE);
	int fd = -1;

	for (const struct addrinfo *at = found; at && fd < 0; at = at->ai_next) {
		fd = socket(at->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
		if (fd >= 0 && evutil_make_listen_socket_reuseable(fd) == 0 &&
		    bind(fd, at->ai_addr, at->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
			break;

		int error = errno;

		if (fd >= 0)
			close(fd);
		/* Another address must not hide that the port is taken. */
		if (error == EADDRINUSE || !at->ai_next)
			fail(EXIT_USAGE, "cannot listen on %s: %s", address, strerror(error));
		fd = -1;
	}
	freeaddrinfo(found);
	return fd;
}

enum exit_status serve_metrics(struct context *context, const char *address, action *print)
{
	struct scraping scraping = { context, print };
	int listener = open_listener(address);
	struct event_base *base = event_base_new();
	struct evhttp *http = base ? evhttp_new(base) : NULL;

	if (!http || evhttp_accept_socket(http, listener) != 0)
		fail(EXIT_USAGE, "cannot listen on %s: %s", address, strerror(errno));
	signal(SIGPIPE, SIG_IGN);
	evhttp_set_allowed_methods(http, EVHTTP_REQ_GET);
	evhttp_set_timeout(http, IDLE_SECONDS);
	evhttp_set_max_headers_size(http, REQUEST_MAX);
	evhttp_set_max_body_size(http, 0);
	evhttp_set_gencb(http, answer, &scraping);
	remark("serving http://%s/metrics", address);
	event_base_dispatch(base);
	fail(EXIT_UNAVAILABLE, "cannot go on serving: %s", strerror(errno));
}
