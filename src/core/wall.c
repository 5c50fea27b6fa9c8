#include "core/wall.h"

#include "base/units.h"

/* The time would add a tenth to an idle node's traffic, so it is in only some of the notices. */
#define TELLING_TIME     (30 * SECOND)
#define TELLING_INTERVAL (10 * MINUTE)

/* Its age travels in whole minutes, rounded up, so a loan never looks newer for having gone round.
 */
#define AGE_UNIT MINUTE

static struct wall_reading best_reading(const struct wall *wall, usec_t now, usec_t *age)
{
	struct wall_reading own = wall->read(wall->arg), loan = wall->loan;

	*age = 0;
	if (own.quality >= loan.quality)
		return own;
	*age = now - wall->read_at;
	loan.ms += (now - wall->borrowed_at) / MILLISECOND;
	return loan;
}

struct timestamp wall_time(const struct wall *wall, usec_t now)
{
	usec_t age;

	if (!wall->read)
		return (struct timestamp){ 0 };

	struct wall_reading best = best_reading(wall, now, &age);

	return (struct timestamp){ best.ms, best.quality == WALL_UNSET ? TIME_UNSURE : TIME_SURE };
}

static void begin_telling(struct wall *wall, usec_t now)
{
	wall->telling_until = now + TELLING_TIME;
	wall->telling_from = now + TELLING_INTERVAL;
}

void wall_write(struct wall *wall, struct buf *out, usec_t now)
{
	usec_t age;

	if (!wall->read)
		return;

	struct wall_reading best = best_reading(wall, now, &age);

	if (now >= wall->telling_from || best.quality != wall->told)
		begin_telling(wall, now);
	wall->told = best.quality;
	if (best.quality == WALL_UNSET) {
		buf_put_u8(out, WALL_UNSET);
	} else if (now < wall->telling_until) {
		buf_put_u8(out, (uint8_t)best.quality);
		buf_put_varint(out, (uint64_t)best.ms);
		buf_put_varint(out, (uint64_t)(age / AGE_UNIT + (age > 0)));
	}
}

bool wall_read(struct wall *wall, struct cursor *in, usec_t now)
{
	struct wall_reading theirs = { .quality = cursor_bounded(in, WALL_SYNCHRONISED) };
	uint64_t ms = theirs.quality > WALL_UNSET ? cursor_varint(in) : 0;
	usec_t their_age = ms ? cursor_bounded(in, DURATION_MAX / AGE_UNIT) * AGE_UNIT : 0, age;

	if (in->failed || ms > TIME_LAST || !wall->read)
		return false;

	enum wall_quality mine = best_reading(wall, now, &age).quality;

	theirs.ms = (msec_t)ms;
	if (theirs.quality > mine || (theirs.quality == mine && their_age < age)) {
		wall->loan = theirs;
		wall->borrowed_at = now;
		wall->read_at = now - their_age;
	}
	if (theirs.quality == mine || (theirs.quality < mine && now < wall->telling_until))
		return false;
	begin_telling(wall, now);
	return true;
}
