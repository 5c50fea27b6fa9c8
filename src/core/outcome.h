/* How an operation ended. */
#ifndef CORE_OUTCOME_H
#define CORE_OUTCOME_H

enum outcome {
	OUTCOME_OK,
	OUTCOME_NOT_FOUND,
	OUTCOME_INVALID,
	OUTCOME_UNAVAILABLE, /* a write that ends so may still take effect */
	OUTCOME_NO_ROOM,     /* so may this one, if there was room for some of its copies */
	OUTCOME_NOT_PERMITTED,
	OUTCOME_UNMET, /* the condition did not hold */
};

/* `reason` is NULL if all went well, and valid during the call. */
typedef void outcome_done(void *arg, enum outcome outcome, const char *reason);

#define REASON_NO_TABLE        "there is no such table"
#define REASON_TOO_NEW         "a newer release made this table; upgrade dcsd on this node"
#define REASON_TOO_MANY_TABLES "this node has too many tables in use; drop some"
#define REASON_NO_ROOM                                                                             \
	"the nodes that could hold this are full; delete records, or raise a quota or free a disk"
#define REASON_ABSENT                                                                              \
	"the nodes that held this are out of reach; mend the mesh, or see 'dcsctl give-up'"
#define REASON_SUPERSEDED "it has been written or deleted since"
#define REASON_MINORITY   "most of the mesh is out of reach, and may hold more"
#define REASON_CHANGED    "the table has just been changed; try again"
#define REASON_UNKNOWN                                                                             \
	"the outcome is unknown: the write may or may not take effect; read the name to see"
#define REASON_NO_INTEGER "value is not an integer or out of range"
#define REASON_TIMEOUT    "the nodes that hold this table did not answer in time; try again"

#endif
