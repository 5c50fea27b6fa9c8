/* Promise 8, for the table of clients.h: a watcher lives through what the clients do. */
#ifndef TESTS_WATCH_AUDIT_H
#define TESTS_WATCH_AUDIT_H

/* After clients_start_with(). It must be ended before the world is. */
void watch_audit_start(void);
void watch_audit_end(void);

/* After clients_audit(), whose reads say what the watcher must have been told. */
void watch_audit(void);

#endif
