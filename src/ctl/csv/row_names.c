/*
 * R gives each row a name and the header none for it. But the cell too many may also be a column
 * that nobody named, or half of a number with a decimal comma.
 */
#include "base/units.h"
#include "ctl/csv/trial.h"

/* What the first cells of the rows that have one too many look like. */
struct firsts {
	size_t rises, steps; /* whole numbers above the one before, and above it by just 1 */
	size_t quoted;       /* in a row that has numbers without quotes, as R writes it */
	size_t padded;       /* rows as wide as the header with its empty cells */
	bool points;         /* some number has a decimal point */
};

static struct firsts examine_first_cells(struct search *search, const struct trial *trial)
{
	const struct csv_row *row = &search->row;
	struct firsts firsts = { 0 };
	uint64_t last = 0, number;

	for (size_t at = trial->rows_at, seen = 0;
	     seen < trial->longer && trial_next_row(search, trial, &at);) {
		char text[UNITS_TEXT_MAX] = "";
		bool bare = false;

		if (row->filled != trial->names + 1)
			continue;
		memcpy(text, row->each[0].text.data, MIN(row->each[0].text.size, sizeof(text) - 1));
		if (parse_count(text, &number)) {
			firsts.rises += seen == 0 || number > last;
			firsts.steps += seen == 0 || number == last + 1;
			last = number;
		}
		for (size_t i = 1; i < row->filled; i++) {
			bare |= !row->each[i].quoted && row->each[i].text.size > 0;
			firsts.points |=
				numeral_examine(row->each[i].text).marks & MARK_POINT &&
				memchr(row->each[i].text.data, '.', row->each[i].text.size);
		}
		firsts.quoted += row->each[0].quoted && bare;
		firsts.padded += row->count == trial->width;
		seen++;
	}
	return firsts;
}

bool row_names_resolve(struct search *search, const struct trial *trial, bool *row_names)
{
	struct firsts firsts = examine_first_cells(search, trial);
	size_t most = trial->longer - trial->longer / 10;
	bool shift_helps = trial->good_if_right > trial->good_if_left;
	bool numbered = firsts.steps >= most && trial->longer > 1;
	bool commas = trial->separator == ',' && !firsts.points && !search->row.each[0].quoted;
	bool padded = firsts.padded >= most;

	if (trial->good_if_right < trial->good_if_left || search->hints->columns || commas)
		*row_names = false;
	else if (shift_helps)
		*row_names = firsts.rises >= most || firsts.quoted >= most;
	else
		*row_names = !padded && (numbered || MIN(firsts.quoted, firsts.rises) >= most);
	if (*row_names || (padded && !shift_helps && !numbered))
		return true;
	return failure(search->error, "the rows have %zu cells, but there are %zu names%s; %s",
	               trial->names + 1, trial->names,
	               commas ? ", as if commas parted both cells and decimals" : "",
	               "give --columns a name for each cell, or - to drop it");
}
