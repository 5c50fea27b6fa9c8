/* client NAME [VALUE]: gets or puts a value. Build it with: cc -o client client.c -lhiredis */
#include <hiredis/hiredis.h>
#include <stdio.h>
#include <stdlib.h>

static int show(const redisReply *reply)
{
	if (reply->type == REDIS_REPLY_ERROR) {
		fprintf(stderr, "%s\n", reply->str);
		return 3;
	}
	if (reply->type == REDIS_REPLY_STRING)
		fwrite(reply->str, 1, reply->len, stdout);
	return reply->type == REDIS_REPLY_NIL;
}

int main(int argc, char **argv)
{
	if (argc != 2 && argc != 3) {
		fputs("usage: client NAME [VALUE]\n", stderr);
		return 2;
	}

	const char *path = getenv("DCSD_SOCKET");
	redisContext *mesh = redisConnectUnix(path ? path : "/run/dcsd/dcsd.sock");
	redisReply *reply = NULL;
	int status = 4;

	if (mesh && !mesh->err)
		reply = argc == 3 ? redisCommand(mesh, "SET %s %s", argv[1], argv[2])
		                  : redisCommand(mesh, "GET %s", argv[1]);
	if (reply)
		status = show(reply);
	else
		fprintf(stderr, "%s\n", mesh ? mesh->errstr : "out of memory");
	freeReplyObject(reply);
	redisFree(mesh);
	return status;
}
