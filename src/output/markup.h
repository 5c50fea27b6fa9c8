/* Pieces of HTML and SVG that dcsctl's map and dcssim's reports share. */
#ifndef OUTPUT_MARKUP_H
#define OUTPUT_MARKUP_H

#include <stdio.h>

#include "base/bytes.h"

/* Opens a page and its style sheet, for the caller to add to and close. */
#define MARKUP_HEAD                                                                                \
	"<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>\n"                                  \
	"<meta name=viewport content='width=device-width, initial-scale=1'>\n<style>\n"            \
	":root { color-scheme: light dark }\n"                                                     \
	"body { font: 15px/1.45 system-ui, sans-serif; max-width: 72em; margin: 2em auto;"         \
	" padding: 0 1em }\n"                                                                      \
	"h2 { font-size: 1.1em; margin: 1.4em 0 .4em }\n"                                          \
	"table { border-collapse: collapse; font-variant-numeric: tabular-nums }\n"                \
	"th, td { padding: .15em 1.2em .15em 0; text-align: right; "                               \
	"border-bottom: 1px solid #8883 }\n"                                                       \
	".text { text-align: left }\n"                                                             \
	"svg { width: 100%; font-size: 12px; fill: currentColor }\n"

/* Safe between tags and in a quoted attribute. */
void write_markup_text(const char *text, FILE *out);

/* The same for a name that may hold any bytes. */
void write_markup_name(struct bytes name, FILE *out);

/* A CSS colour, from pale yellow to dark red as `share` goes from 0 to 1. */
void write_heat(double share, FILE *out);

#endif
