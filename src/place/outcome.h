/* How an operation ended. */
#ifndef PLACE_OUTCOME_H
#define PLACE_OUTCOME_H

enum outcome {
	OUTCOME_OK,
	OUTCOME_NOT_FOUND,
	OUTCOME_INVALID,
	OUTCOME_UNAVAILABLE, /* a write that ends so may still take effect */
	OUTCOME_NO_ROOM,
};

#endif
