/* dcs-alfred: what its parts share. */
#ifndef ALFRED_ALFRED_H
#define ALFRED_ALFRED_H

#include "alfred/protocol.h"
#include "alfred/session.h"

#define INTERFACE_NAME_SIZE 16
#define INTERFACE_LIST_SIZE 256

struct alfred {
	struct event_base *loop;
	const char *daemon_socket; /* may be NULL */
	const char *table;
	const char *command; /* to run after changes, or NULL */
	usec_t period;       /* between its runs */

	struct identity *identity;
	struct server *server;
	struct publisher *publisher;
	struct changes *changes;
};

/* identity.c: the router's address, and the settings that alfred's clients can change and see. */

/* `interfaces` has commas between them. If it is NULL, it waits for dcsd and takes its first. */
struct identity *identity_create(const struct alfred *alfred, const char *interfaces,
                                 const char *batman);

/* 0 if it has none. */
source_t identity_address(const struct identity *identity);

/* Puts the router's address in place of none. False if alfred would discard such a set. */
bool identity_admit(const struct identity *identity, source_t *source);

/* Takes FRAME_ROLE, FRAME_INTERFACES and FRAME_BATMAN. */
void identity_configure(struct identity *identity, uint8_t type, struct bytes body);
void identity_write_status(const struct identity *identity, struct buf *out);

/* publisher.c: the records that were set here. */
struct publisher *publisher_create(struct alfred *alfred);

/* It first gives what is not stored yet, or not for its whole life, a last chance. */
void publisher_destroy(struct publisher *publisher);
void publisher_set(struct publisher *publisher, const struct record *record);

/* Whether it has just this value, and so has told of it. */
bool publisher_has(const struct publisher *publisher, const struct record *record);

/* The live ones of a type, or only those that the table may not have. Start with `*place` at 0. */
const struct record *publisher_next(const struct publisher *publisher, uint8_t type, bool pending,
                                    size_t *place);

/*
 * What a read that began at `since` found in the table, and did not. A value set elsewhere ends the
 * one here. True if there still is one here.
 */
bool publisher_note_found(struct publisher *publisher, const struct record *record, usec_t since);
void publisher_note_missing(struct publisher *publisher, const struct record *record, usec_t since);

/* The table may have lost its records, and its definition. */
void publisher_note_loss(struct publisher *publisher);

/* changes.c: tells subscribers and the change command. It watches the table only for them. */
struct changes *changes_create(struct alfred *alfred);
void changes_destroy(struct changes *changes);
void changes_set_subscribed(struct changes *changes, bool any);
void changes_note(struct changes *changes, const struct record *record);

/* server.c: the socket and its clients. It fails if it cannot listen. */
struct server *server_create(struct alfred *alfred, const char *path);
void server_destroy(struct server *server);
void server_notify(struct server *server, const struct record *record);

#endif
