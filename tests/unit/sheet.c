/* The reader of import, and the CSV that must come back through it unchanged. */
#include "ctl/csv/sheet.h"

#include <stdlib.h>
#include <time.h>

#include "base/rng.h"
#include "ctl/csv/row.h"
#include "unit.h"

#define TEXT(literal)                                                                              \
	{                                                                                          \
		(const uint8_t *)(literal), sizeof(literal) - 1                                    \
	}

#define TWO_ROWS "temp=21.5 hum=40|temp=-3.25 hum=55|"

static const char *const dimensions[] = { "temp", "hum" };

struct example {
	struct bytes file;
	const char *expected; /* the rows, or after "!" a part of the refusal */
	struct hints hints;
	const char *encoding;
};

static void write_rows(struct sheet *sheet, struct buf *out)
{
	char text[TIME_TEXT_MAX];

	for (struct sheet_row row; sheet_next(sheet, &row); buf_printf(out, "|")) {
		if (row.problem)
			buf_printf(out, "%s", row.problem);
		for (size_t i = 0; i < row.count && !row.problem; i++) {
			buf_printf(out, "%s%s=", i > 0 ? " " : "", row.cells[i].heading->name);
			buf_put(out, row.cells[i].value);
		}
		if (!row.problem && row.time.at.kind == TIME_SURE)
			buf_printf(out, " @%s", format_time(text, row.time.at.ms));
		if (!row.problem && row.gap)
			buf_printf(out, "(gap)");
	}
}

static struct buf read_all(struct example example)
{
	FILE *file = tmpfile();
	struct buf out = { 0 }, error = { 0 };

	setenv("TZ", "UTC0", 1);
	tzset();
	assert_int_equal(fwrite(example.file.data, 1, example.file.size, file), example.file.size);
	if (!example.hints.dimensions)
		example.hints.dimensions = dimensions;
	if (example.hints.dimension_count == 0)
		example.hints.dimension_count = COUNT_OF(dimensions);

	struct input *input = input_open(file, example.encoding, &error);
	struct sheet *sheet = input ? sheet_open(input, &example.hints, &error) : NULL;

	buf_printf(&out, "%s%s", sheet ? "" : "!", sheet ? "" : (const char *)error.data);
	if (sheet) {
		write_rows(sheet, &out);
		sheet_close(sheet);
	}
	if (input)
		input_close(input);
	fclose(file);
	buf_free(&error);
	return out;
}

static void check(const struct example *examples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct buf out = read_all(examples[i]);
		const char *got = (const char *)out.data, *expected = examples[i].expected;

		if (expected[0] == '!' ? got[0] != '!' || !strstr(got, expected + 1)
		                       : strcmp(got, expected) != 0)
			fail_msg("example %zu: expected\n%s\nbut got\n%s", i + 1, expected, got);
		buf_free(&out);
	}
}

/* clang-format off */
#define READS(text, ...) { .file = TEXT(text), .expected = __VA_ARGS__ }

static const struct example separators[] = {
	READS("temp,hum\n21.5,40\n-3.25,55\n", TWO_ROWS),
	READS("temp;hum\r\n21,5;40\r\n-3,25;55", TWO_ROWS),
	READS("temp\thum\r21.5\t40\r-3.25\t55\r", TWO_ROWS),
	READS("temp | hum\n21.5 | 40\n-3.25 | 55\n", TWO_ROWS),
	READS("  temp   hum\n  21,5    40 \n -3,25    55\n", TWO_ROWS),
	READS("temp hum\n21.5\t40\n-3.25\t55\n", TWO_ROWS),
	READS("temp, hum,\n21.5, 40,\n\n  \n,,\n-3.25, 55,\n\x1a", TWO_ROWS),
	READS("temp,hum\n21.5,40,\n-3.25,55,\n", TWO_ROWS),
	READS(",temp,hum\n,21.5,40\n,-3.25,55\n", TWO_ROWS),
	READS("\"temp\",\"hum\"\n\"21,5\",\"40\"\n\" -3,25 \" , \"55\"\n", TWO_ROWS),
	READS("sep=:\ntemp:hum\n21.5:40\n-3.25:55\n", TWO_ROWS),
	READS("temp:hum\n21.5:40\n-3.25:55\n", TWO_ROWS, .hints.separator = ':'),
	READS("temp,hum\n21.5,40\n\0\0\0\0-3.25,55\n\0\0", TWO_ROWS),
	READS("temp hum note\n1\t2\t\n3\t4\ta b\n", "temp=1 hum=2|temp=3 hum=4 note=a b|"),
	READS("Taken at      temp  hum\n1 May 12:00   1     2\n", "Taken at=1 May 12:00 temp=1 hum=2|"),
	READS("temp,hum,note\n1,2,\"a,\"\"b\"\"\nc\"\n3,4,5\" pipe\n6,7\n",
	      "temp=1 hum=2 note=a,\"b\"\nc|temp=3 hum=4 note=5\" pipe|temp=6 hum=7|"),
	READS("temp\n21,5\n22\n", "temp=21.5|temp=22|", .hints.dimension_count = 1),
	READS("temp,hum\n", ""),
};

static const struct example encodings[] = {
	READS("\xef\xbb\xbftemp,hum\n21.5,40\n\xef\xbb\xbftemp,hum\n-3.25,55\n", TWO_ROWS),
	READS("\xff\xfet\0e\0m\0p\0,\0n\0\n\0" "1\0,\0\x3d\xd8\0\xde", "temp=1 n=\xf0\x9f\x98\x80|",
	      .hints.dimension_count = 1),
	READS("\xfe\xff\0t\0e\0m\0p\0\n\0" "1", "temp=1|", .hints.dimension_count = 1),
	READS("t\0e\0m\0p\0\n\0" "1\0", "temp=1|", .hints.dimension_count = 1),
	READS("\xff\xfet\0e\0m\0p\0\n\0" "1", "!line 2 is not UTF-16LE"),
	READS("temp (\xb0" "C),hum,Gr\xf6\xdf" "e\n1,2,K\xfc" "che\n", "temp=1 hum=2 Größe=Küche|"),
	READS("temp,hum,n\n1,2,\xea\xf3\xf5\xed\xff\n", "!line 2 is not UTF-8, and does not look like"),
	READS("temp,hum,n\n1,2,\xea\xf3\xf5\xed\xff\n", "temp=1 hum=2 n=êóõíÿ|", .encoding = "latin1"),
	READS("temp,hum,n\n1,2,\xe4\xf6\xfc\xdf\n", "temp=1 hum=2 n=äöüß|"),
	READS("temp,hum,n\n1,2,ä\n3,4,\xe4\n", "!line 3 is not UTF-8, but line 2"),
	READS("temp,hum,n\n1,2,\xff\n", "temp=1 hum=2 n=\xff|", .encoding = "UTF-8"),
	READS("temp,hum\n", "!cannot read the encoding 'runes'", .encoding = "runes"),
	READS("PK\3\4 and so on", "!save the sheet as CSV"),
	READS("", "!it is empty"),
};

static const struct example headers[] = {
	READS("TEMP ,Hum\n21.5,40\n-3.25,55\n", TWO_ROWS),
	READS("Temp (C);hum [%]\n21.5;40\n-3.25;55\n", TWO_ROWS),
	READS("# temp hum\n21.5 40\n# a pause\n-3.25 55\n", TWO_ROWS),
	READS("Log of temp and hum\nInterval,60\n\ntemp,hum\n21.5,40\n-3.25,55\n", TWO_ROWS),
	READS("temp hum\ntemp;hum\n21.5;40\n-3.25;55\n", TWO_ROWS),
	READS("temp hum\n21.5\t40\ntemp hum\n-3.25\t55\n", TWO_ROWS),
	READS("Mote ID,a=b\n1,2\n", "mote_id=1 a_b=2|",
	      .hints = { .dimensions = (const char *const[]){ "mote_id" }, .dimension_count = 1 }),
	READS("temp,hum,temp (F)\n1,2,3\n", "temp=1 hum=2 temp (F)=3|"),
	READS("temp (C),hum,temp (F)\n1,2,3\n", "!both 'temp (C)' and 'temp (F)' could be"),
	READS("temp,hum,n,N\n1,2,3,4\n", "temp=1 hum=2 n=3 N_2=4|"),
	READS("TEMP,temp,hum\n1,2,3\n", "TEMP_2=1 temp=2 hum=3|"),
	READS("\"Temp, °C (LGR S/N: 1)\",Hum %,\"RH, % (LGR S/N: 1)\"\n1,2,3\n", "temp=1 hum=2 RH, %=3|"),
	READS("temp,hum\n\"Deg C\",%\n,Avg\n21.5,40\ntemp,hum\nDeg C,%\n,Avg\n-3.25,55\n", TWO_ROWS),
	READS("\tHi\tLow\t\ntemp\tWind\tWind\thum\n1\t2\t3\t4\n", "temp=1 Hi Wind=2 Low Wind=3 hum=4|"),
	READS("       Hi   Low\ntemp Wind  Wind  hum\n--------------------\n   1    2     3    4\n",
	      "temp=1 Hi Wind=2 Low Wind=3 hum=4|"),
	READS("Weatherstation one\ntemp n n hum\n1 2 3 4\n", "temp=1 n=2 n_2=3 hum=4|"),
	READS("in,,out,\ntemp,hum,temp,hum\n1,2,3,4\n", "in temp=1 in hum=2 out_temp=3 out hum=4|",
	      .hints = { .dimensions = (const char *const[]){ "out_temp" }, .dimension_count = 1 }),
	READS("Ch: 1 - Temp   (°C),Hum℃\n21.5,40\n-3.25,55\n", TWO_ROWS),
	READS("#datatype,double,long\n,temp,hum\n,21.5,40\n\n#datatype,long,long\n,temp,hum\n,-3.25,55\n", TWO_ROWS),
	READS("Title\ntemp,humidity\n1,2\n", "!dimension 'hum': the nearest line is 'temp,humidity'"),
	READS("21.5 40\n", "!the first line is '21.5 40'; name the columns with --columns"),
	READS("temp,hum\n1,2\nhum,temp\n3,4\n", "!line 3 starts a table with other columns"),
	READS("id;at;temp;hum\n1;2;3;4\nid;at;P1;P2\n5;6;7;8\n", "!line 3 starts a table with other"),
	READS("Mote ID temp hum\n1\t2\t3\n", "!it has 3 cells, not 4"),
	READS("#\ttemp\thum\tx\n1\t2\t3\n", "!no row has so many cells"),
	READS("21,5 40\n-3,25 55\n", TWO_ROWS, .hints.columns = "temp,hum"),
	READS("A title\na;b;c\n7;21,5;40\n8;-3,25;55\n", TWO_ROWS, .hints.columns = "-, Temp, hum"),
	READS(",1\n2,3\n", "hum=1|temp=2 hum=3|",
	      .hints.columns = "temp,hum"),
	READS("Library 1 data\n21,5 40\n-3,25 55\n", TWO_ROWS, .hints.columns = "temp,hum"),
	READS("1 2\n", "!--columns lacks the dimension 'hum'", .hints.columns = "temp,x"),
	READS("1 2 3\n2 3 4\n", "!no row has the 2 cells", .hints.columns = "temp,hum"),
	READS("1,234 567\n", "!give --separator", .hints.columns = "temp,hum"),
};

static const struct example row_names[] = {
	READS("\"temp\",\"hum\"\n\"1\",21.5,40\n\"7\",-3.25,55\n", TWO_ROWS),
	READS("\"temp\" \"hum\"\n\"1\" 21.5 40\n\"2\" -3.25 55\n", TWO_ROWS),
	READS("\"\";\"temp\";\"hum\"\n\"1\";21,5;40\n\"2\";-3,25;55\n", TWO_ROWS),
	READS("temp,hum\n140,21.5,40\n141,-3.25,55\n", TWO_ROWS),
	READS("temp;hum;\n140;21.5;40;\n141;-3.25;55;\n", TWO_ROWS),
	READS("at,temp,hum,\n4,May,1.5,2\n9,June,3,4\n", "at=May temp=1.5 hum=2|at=June temp=3 hum=4|"),
	READS(",temp,hum\n7,1,2\n7,3,4\n", "column1=7 temp=1 hum=2|column1=7 temp=3 hum=4|"),
	READS(",temp,hum\nroof,1,2\n", "column1=roof temp=1 hum=2|"),
	READS(",temp,hum\n1557446428,1,2\n", "column1=1557446428 temp=1 hum=2|"),
	READS("\"temp\",\"hum\"\n\"roof\",1,2\n", "column1=roof temp=1 hum=2|"),
	READS("temp,hum,\n5,2,x\n3,4,y\n", "temp=5 hum=2 column3=x|temp=3 hum=4 column3=y|"),
	READS("temp,hum\n21.5,40,7\n22.5,41,8\n", "!the rows have 3 cells, but there are 2 names"),
	READS("temp,hum\n21,5,40\n22,5,41\n", "!as if commas parted both cells and decimals"),
	READS("at temp hum\n2020-01-01 12:00 1 2\n2020-01-02 12:00 3 4\n", "!the rows have 4 cells"),
};

static const struct example numbers[] = {
	READS("temp,hum\n+21.50,1E-3\n.5,007\n", "temp=+21.50 hum=1E-3|temp=.5 hum=007|"),
	READS("temp;hum\n1.234,5;1\xc2\xa0" "234\n\xe2\x88\x92" "1,5e3;1'000\n",
	      "temp=1234.5 hum=1234|temp=-1.5e3 hum=1000|"),
	READS("temp,hum\n\"1,234.5\",\"1,234\"\n1.5,999\n", "temp=1234.5 hum=1234|temp=1.5 hum=999|"),
	READS("temp;hum;lat\n1,5;26,272;57,124\n", "temp=1.5 hum=26.272 lat=57.124|"),
	READS("temp;hum\n1,5;1.234\n2;999\n", "temp=1.5 hum=1234|temp=2 hum=999|"),
	READS("temp;hum\n1,5;57.124\n", "!line 2, column 'hum': '57.124' may have a decimal mark"),
	READS("temp;hum\n1;2\n1,234;2\n", "!line 3, column 'temp': '1,234' may have"),
	READS("temp;hum\n1,234;2\n", "temp=1.234 hum=2|", .hints.decimal = MARK_COMMA),
	READS("temp;hum\n1,234;2\n", "temp=1234 hum=2|", .hints.decimal = MARK_POINT),
	READS("temp;hum\n1,5;2\n1.5;2\n", "temp=1.5 hum=2|temp=1.5 hum=2|"),
	READS("temp;hum\n1,5;2\n1.5;2\n1.234;2\n", "!line 4"),
	READS("temp,hum\n1.234,2\n", "temp=1.234 hum=2|"),
	READS("temp;hum;ip;phone\n1,5;2;192.168.100.200;123 456\n",
	      "temp=1.5 hum=2 ip=192.168.100.200 phone=123 456|"),
	READS("temp;hum;n\n1;2;7\xc2\xa0" "832\n", "temp=1 hum=2 n=7832|"),
	READS("temp,hum,n\n1.5,2,\"1,5\"\n", "temp=1.5 hum=2 n=1,5|"),
	READS("temp,hum\n21.5 °C,40%\n-3.25 °C,55%\n", TWO_ROWS),
	READS("temp;hum;p;w\n1,5°C;2;3 hPa;4 W\n--;5;6 hPa;7 kW\n", "temp=1.5 hum=2 p=3 w=4 W|hum=5 p=6 w=7 kW|"),
	READS("temp,hum,p\n1,2,3 hPa\n", "temp=1 hum=2 p=3 hPa|"),
	READS("temp,hum\n1 C,2\n3 F,4\n", "!line 2, column 1 (temp): '1 C' is not a number"),
	READS("temp,hum\n21.5,\"40\r\n\"\n-3.25,55\n", TWO_ROWS),
	READS("temp,hum,p\n1,2,\"1,013.2\"\n3,4,998.4\n", "temp=1 hum=2 p=1013.2|temp=3 hum=4 p=998.4|"),
	READS("temp,hum,p\n1,2,\"1,013\"\n3,4,998.4\n", "temp=1 hum=2 p=1013|temp=3 hum=4 p=998.4|"),
};

static const struct example missing_readings[] = {
	READS("temp,hum\n1,\r\n\r\n2,NaN\r#N/A,1\n--,unavailable\n3,4\n",
	      "temp=1|temp=2|hum=1|(gap)|temp=3 hum=4|"),
	READS("n,temp,hum,volt\n1,,,3.5\n2,NAN,NAN,NAN\n3,1,2,3\n",
	      "n=1 volt=3.5|n=2 volt=NAN(gap)|n=3 temp=1 hum=2 volt=3|"),
	READS("temp,hum,p\n-9999,999.0,-999.9\n1,2,3\n", "(gap)|temp=1 hum=2 p=3|"),
	READS("temp,hum,p,id\n999.9,-99,999.0,999\n1,2,1013.2,1\n",
	      "temp=999.9 hum=-99 p=999.0 id=999|temp=1 hum=2 p=1013.2 id=1|"),
	READS("temp,hum,p\n-99.9,++++,-999\n1,2,1013.2\n", "(gap)|temp=1 hum=2 p=1013.2|"),
	READS("temp,hum,x\n1,999.0,-999\n2,420,-600\n", "temp=1 hum=999.0 x=-999|temp=2 hum=420 x=-600|"),
	READS("temp,hum,id\n9999,1,9999\n1.5,2,3\n", "hum=1 id=9999|temp=1.5 hum=2 id=3|"),
	READS("temp,hum,wind,dir,tide,id\n999.0,99.0,99.0,999,99.00,999\n1,80,5.0,210,99.00,999\n",
	      "hum=99.0 id=999|temp=1 hum=80 wind=5.0 dir=210 id=999|"),
	READS("n,temp,hum,x\n1,1,2,\n2,,,61\n3,,,\n", "n=1 temp=1 hum=2|n=2 x=61|n=3(gap)|"),
	READS("temp,hum,rain\n,,0\n1,2,1\n,,1\n", "rain=0|temp=1 hum=2 rain=1|rain=1|"),
	READS("temp,hum,rain\n,,0.0\n1,2,0.0\n", "rain=0.0|temp=1 hum=2 rain=0.0|"),
	READS("temp,hum\n99.0,-999\n1,x\n", "hum=-999|temp=1|", .hints.missing = "x,99.0"),
};

#define ONE .hints.dimension_count = 1
#define CET .hints.zone = "CET-1CEST,M3.5.0,M10.5.0/3"

static const struct example times[] = {
	READS("a,temp\n03/04/2024 1:00,1\n", "!line 2, column 'a': in '03/04/2024 1:00', does the day", ONE),
	READS("a,temp\n03/04/2024 1:00,1\n", "a=03/04/2024 1:00 temp=1 @2024-03-04T01:00:00Z|", ONE,
	      .hints.date_order = ORDER_MDY),
	READS("a,temp\n03/04/2024 1:00,1\n", "a=03/04/2024 1:00 temp=1|", ONE, .hints.time = "none"),
	READS("date,temp\n12/04/24,1\n13/04/24,2\n",
	      "date=12/04/24 temp=1 @2024-04-12T00:00:00Z|date=13/04/24 temp=2 @2024-04-13T00:00:00Z|", ONE),
	READS("date,temp\n24/04/12,1\n24/04/13,2\n", "!or the year", ONE),
	READS("date,temp\n13/04/2024,1\n04/13/2024,2\n04/05/2024,3\n", "!line 4", ONE),
	READS("d (dd/mm/yyyy),temp\n03/04/2024 1:00,1\n",
	      "d (dd/mm/yyyy)=03/04/2024 1:00 temp=1 @2024-04-03T01:00:00Z|", ONE),
	READS("Datum;Zeit;temp\n03.04.24;13:00;1\n", "Datum=03.04.24 Zeit=13:00 temp=1 @2024-04-03T13:00:00Z|", ONE),
	READS("#YY MM DD hh mm temp\n#yr mo dy hr mn degC\n2024 03 04 13 05 1\n",
	      "YY=2024 MM=03 DD=04 hh=13 mm_2=05 temp=1 @2024-03-04T13:05:00Z|", ONE),
	READS("\"t, GMT+02:00\",temp\n2024-03-04 13:00,1\n",
	      "t, GMT+02:00=2024-03-04 13:00 temp=1 @2024-03-04T11:00:00Z|", ONE),
	READS("t,temp\nUTC-5,C\n2024-03-04 13:00,1\n", "t=2024-03-04 13:00 temp=1 @2024-03-04T18:00:00Z|", ONE),
	READS("# Time zone: +01:00\nt,temp\n2024-03-04 13:00,1\n",
	      "t=2024-03-04 13:00 temp=1 @2024-03-04T12:00:00Z|", ONE),
	READS("t,temp\n2024-10-27 1:00,1\n2024-10-27 2:00,2\n2024-10-27 2:00,3\n",
	      "t=2024-10-27 1:00 temp=1 @2024-10-26T23:00:00Z|t=2024-10-27 2:00 temp=2 @2024-10-27T00:00:00Z|"
	      "t=2024-10-27 2:00 temp=3 @2024-10-27T01:00:00Z|", ONE, CET),
	READS("t,temp\n2024-03-31 2:30,1\n", "!in the hour that summer time leaves out", ONE, CET),
	READS("t,temp\n2024-03-04 2:30 IST,1\n", "!names a zone that is not known here", ONE),
	READS("t,temp\n1,1\n", "!the zone 'Mars/Olympus' is not known", ONE, .hints.zone = "Mars/Olympus"),
	READS("t,temp\n1,1\n", "!--time names 'at', but there is no such column", ONE, .hints.time = "at"),
	READS("t,temp\n1,1\n", "!line 2, column 1 (t): '1' is not a time", ONE, .hints.time = "t"),
	READS("t,temp\n2024-02-29 0:00,1\n2024-02-30 0:00,2\n,3\n", "t=2024-02-29 0:00 temp=1 @2024-02-29T00:00:00Z|"
	      "line 3, column 1 (t): '2024-02-30 0:00' is not a time|temp=3|", ONE),
	READS("time,serial,v,temp\n45000,1709557200,1.2.10,1\n", "time=45000 serial=1709557200 v=1.2.10 temp=1|", ONE),
	READS("time,temp\n45365.5625,1\n", "time=45365.5625 temp=1 @2024-03-14T13:30:00Z|", ONE),
	READS("x,temp\n1709557200,1\n", "x=1709557200 temp=1 @2024-03-04T13:00:00Z|", ONE, .hints.time = "X"),
};

#define AT(time) "temp=1 @2024-03-14T" time ":00Z|"

static const struct example times_of_day[] = {
	READS("Date\tTime\ttemp\n3/14/24\t12:30 a\t1\n3/14/24\t1:30p\t1\n",
	      "Date=3/14/24 Time=12:30 a " AT("00:30") "Date=3/14/24 Time=1:30p " AT("13:30"), ONE),
	READS("Date,Time,temp\n2024-03-14,5,1\n2024-03-14,1305,1\n",
	      "Date=2024-03-14 Time=5 " AT("00:05") "Date=2024-03-14 Time=1305 " AT("13:05"), ONE),
	READS("Date,Time,temp\n2024-03-14,1375,1\n", "Date=2024-03-14 Time=1375 " AT("00:00"), ONE),
	READS("Date;Time;temp\n14/03/2024;18.05.00;1\n", "Date=14/03/2024 Time=18.05.00 " AT("18:05"), ONE),
	READS("Date,Time,temp\n2024-03-14 00:00:00,13:05,1\n", "Date=2024-03-14 00:00:00 Time=13:05 " AT("13:05"), ONE),
	READS("Date,Time,temp\n3/14/2024,12/30/1899 1:05 PM,1\n",
	      "Date=3/14/2024 Time=12/30/1899 1:05 PM " AT("13:05"), ONE),
	READS("# YYYYMMDD,HH,temp\n20240314,5,1\n", "YYYYMMDD=20240314 HH=5 " AT("05:00"), ONE),
	READS("Date,Hour,Min,temp\n2024-03-14,5,7,1\n", "Date=2024-03-14 Hour=5 Min=7 " AT("05:07"), ONE),
	READS("Date,Hour,Min,temp\n2024-03-14,5,-2.5,1\n", "Date=2024-03-14 Hour=5 Min=-2.5 " AT("05:00"), ONE),
	READS("Year,Month,Day,Time,temp\n2024,3,14,13:05,1\n",
	      "Year=2024 Month=3 Day=14 Time=13:05 " AT("13:05"), ONE),
	READS("year,month,day,temp\n2024,3,Monday,1\n", "year=2024 month=3 day=Monday temp=1|", ONE),
	READS("date,sunrise,temp\n2024-03-14,6:35,1\n", "date=2024-03-14 sunrise=6:35 " AT("00:00"), ONE),
	READS("date,peak,time,temp\n2024-03-14,6:35,9:00,1\n",
	      "date=2024-03-14 peak=6:35 time=9:00 " AT("09:00"), ONE),
	READS("date,temp\n2024031413,1\n", "date=2024031413 " AT("13:00"), ONE),
	READS("date,temp\n1950010100,1\n1950010101,2\n1950010102,3\n",
	      "date=1950010100 temp=1 @1950-01-01T00:00:00Z|date=1950010101 temp=2 @1950-01-01T01:00:00Z|"
	      "date=1950010102 temp=3 @1950-01-01T02:00:00Z|", ONE),
	READS("date,temp\n1801010100,1\n", "date=1801010100 temp=1 @2027-01-27T00:35:00Z|", ONE),
	READS("date,temp\n19690314,1\n", "date=19690314 temp=1 @1969-03-14T00:00:00Z|", ONE),
};

static const struct example zones[] = {
	READS("t (EST/EDT),temp\n2024-03-14 13:00,1\n", "t (EST/EDT)=2024-03-14 13:00 " AT("17:00"), ONE),
	READS("t,tz,temp\n5s,20d,14n\n2024-03-14 13:00,EDT,1\n", "t=2024-03-14 13:00 tz=EDT " AT("17:00"), ONE),
	READS("t,tz,temp\n2024-03-14 13:00,EDT,1\n", "t=2024-03-14 13:00 tz=EDT " AT("12:00"), ONE, CET),
	READS("t,tz,temp\n2024-03-14 13:00,IST,1\n", "!names a zone that is not known here", ONE),
	READS("lat,timezone\n-33.9,GMT+2\n\nt,temp\n2024-03-14 13:00,1\n", "t=2024-03-14 13:00 " AT("11:00"), ONE),
	READS("All times are CET\nt,temp\n2024-03-14 13:00,1\n", "t=2024-03-14 13:00 " AT("12:00"), ONE),
	READS("t,temp,part\nUTC+1,0.1 K,1\n2024-03-14 13:00,1,\n", "t=2024-03-14 13:00 " AT("12:00"), ONE),
};

static const struct example named_values[] = {
	READS("# DDL\nCREATE DATABASE air WITH NAME autogen\nair temp=1\n", "measurement=air temp=1|"),
	READS("{\"temp\":21.50,\"hum\":null,\"ok\":true}\n\n{\"hum\":55,\"a\":{\"b\":\"#\"}}\n{\"temp\":\n",
	      "temp=21.50 ok=true|hum=55 a.b=#|line 4: it is not one JSON object|"),
	READS("{\"Time\":\"2024-03-04T13:00:00\",\"BME\":{\"Temp\":1}}\n",
	      "Time=2024-03-04T13:00:00 temp=1 @2024-03-04T13:00:00Z|"),
	READS("{\"in\":{\"temp\":1},\"out\":{\"temp\":2}}\n", "!both 'in.temp' and 'out.temp' could be"),
	READS("{\"t\":1}\n", "!name no dimension of the table"),
	READS("# a comment\nair,at=a\\ b temp=7.25,hum=61i,n=\"x, \\\"y\" 1709557200000000000\nair temp=1\nair\n",
	      "measurement=air at=a b temp=7.25 hum=61 n=x, \"y time=1709557200000000000 @2024-03-04T13:00:00Z|"
	      "measurement=air temp=1|line 4: it is not of the form MEASUREMENT,TAG=VALUE FIELD=VALUE TIME|"),
};

static const struct example bad_rows[] = {
	READS("temp,hum\n1,2\nC,3\n", "temp=1 hum=2|line 3, column 1 (temp): 'C' is not a number|"),
	READS("temp,hum,n\n1,2,\"a\nb\"\n3,4,\"c\n5,6,d\n",
	      "temp=1 hum=2 n=a\nb|line 4: its quotes do not pair up|temp=5 hum=6 n=d|"),
	READS("temp,hum,volt\n1,2,3\n4,5,6\n7,8",
	      "temp=1 hum=2 volt=3|temp=4 hum=5 volt=6|line 4: it has 2 cells, not 3|"),
	READS("999 1 2\n1 000 3 4\n", "n=999 temp=1 hum=2|line 2: it has 4 cells, not 3|",
	      .hints.columns = "n,temp,hum"),
	READS("at,temp,hum\nMay,1,2\nTotal,1,2\n", "at=May temp=1 hum=2|"
	      "line 3: it sums up other rows; if not, put its first cell in quotes|"),
	READS("temp,hum\nwarm,1\ncold,2\n", "!no row can be read; the first is line 2, column 1"),
};
/* clang-format on */

#define EXAMPLES(list)                                                                             \
	TEST(reads_##list)                                                                         \
	{                                                                                          \
		check(list, COUNT_OF(list));                                                       \
	}

EXAMPLES(separators)
EXAMPLES(encodings)
EXAMPLES(headers)
EXAMPLES(row_names)
EXAMPLES(numbers)
EXAMPLES(missing_readings)
EXAMPLES(times)
EXAMPLES(times_of_day)
EXAMPLES(zones)
EXAMPLES(named_values)
EXAMPLES(bad_rows)

TEST(one_time_is_read_in_every_spelling)
{
	static const char *const spellings[] = {
		"2024-03-14T13:05:00Z",
		"2024-03-14 13:05",
		"2024/3/14 13:05:00.000",
		"2024-03-14T15:05:00+02:00",
		"2024-03-14 07:35:00 -0530",
		"2024-03-14 14:05 CET",
		"2024-03-14 13:05:00 +0000 UTC",
		"2024-03-14 13:05:00,0004",
		"2024.03.14 13.05.00",
		"14.03.2024 13:05",
		"14/03/24 13:05",
		"14-03-2024 13:05",
		"3/14/2024 1:05 PM",
		"03/14/24 01:05:00 p.m.",
		"3/14/2024 1:05\u202fPM",
		"2024-03-14 13:05:00:000",
		"14. März 2024 13:05",
		"Thu Mar 14 2024 14:05:00 GMT+0100 (Central European Standard Time)",
		"14 Mar 2024 13:05",
		"14-MAR-24 13:05",
		"March 14, 2024 1:05pm",
		"Thu, 14 Mar 2024 13:05:00 GMT",
		"Thu Mar 14 14:05:00 CET 2024",
		"14/Mar/2024:13:05:00 +0000",
		"13:05 14.03.2024",
		"20240314T130500Z",
		"20240314_1305",
		"20240314130500",
		"202403141305",
		"1710421500",
		"1710421500.0",
		"1710421500000",
		"1710421500000000",
		"1710421500000000000",
		"45365.545139",
	};

	for (size_t i = 0; i < COUNT_OF(spellings); i++) {
		struct buf file = { 0 }, expected = { 0 };

		buf_printf(&file, "temp;hum;date\n1;2;%s\n", spellings[i]);
		buf_printf(&expected, "temp=1 hum=2 date=%s @2024-03-14T13:05:00Z|", spellings[i]);
		check(&(struct example){ .file = buf_bytes(&file),
		                         .expected = (const char *)expected.data },
		      1);
		buf_free(&file);
		buf_free(&expected);
	}
}

static struct buf long_file(const char *row, size_t count, const char *last)
{
	struct buf file = { 0 };

	buf_printf(&file, "temp;hum;n\r\n");
	while (count-- > 0)
		buf_printf(&file, "%s", row);
	buf_printf(&file, "%s", last);
	return file;
}

static void check_end(struct buf file, const char *expected)
{
	struct buf out = read_all((struct example){ .file = buf_bytes(&file) });

	assert_true(out.size >= strlen(expected));
	assert_string_equal((const char *)out.data + out.size - strlen(expected), expected);
	buf_free(&out);
	buf_free(&file);
}

TEST(the_end_of_a_long_file_affects_how_it_is_read)
{
	check_end(long_file("1,234;2;some text to fill the window\r\n", 9000, "1,5;2;K\xfc"),
	          "temp=1.234 hum=2 n=some text to fill the window|temp=1.5 hum=2 n=Kü|");
	check_end(long_file("1;2;\"ääääääääääääääää\r\n\"\r\n", 9000, "x;2"),
	          "|line 18002, column 1 (temp): 'x' is not a number|");
	check_end(long_file(";2;offline\n", 500, "1;2;back"),
	          "hum=2 n=offline|temp=1 hum=2 n=back|");
	check_end(long_file("0123456789", 30000, "\n"), "line 2 is longer than 256 KiB");
}

static void check_cell(const char *text, const char *expected)
{
	struct buf cell = { 0 };

	csv_put(&cell, bytes_of_string(text));
	buf_printf(&cell, "%s", "");
	assert_string_equal((const char *)cell.data, expected);
	buf_free(&cell);
}

TEST(exported_text_cannot_become_a_formula)
{
	check_cell("=1+1", "'=1+1");
	check_cell("@SUM(A1)", "'@SUM(A1)");
	check_cell("-2+3", "'-2+3");
	check_cell("+a,b", "\"'+a,b\"");
	check_cell(" =1", "\"' =1\"");
	check_cell("\tx", "\"'\tx\"");
	check_cell("'=1", "''=1");
	check_cell("-3.5", "-3.5");
	check_cell("'tis", "'tis");
}

TEST(any_exported_text_is_read_back_unchanged)
{
	static const char *const pieces[] = { "'",   "=",  "-", "1",     ",",        ".",
		                              "234", "\"", " ", "\t",    "\r",       "\n",
		                              ";",   "#",  "a", "Total", "\xc2\xa0", "|" };
	struct rng rng;

	rng_init(&rng, (const uint8_t[RNG_SEED_SIZE]){ 7 });
	for (int round = 0; round < 1500; round++) {
		struct buf text = { 0 }, file = { 0 }, expected = { 0 };

		for (int64_t count = rng_between(&rng, 1, 4); count > 0; count--)
			buf_printf(&text, "%s", pieces[rng_u64(&rng) % COUNT_OF(pieces)]);
		buf_printf(&file, "n,temp,hum\n");
		csv_put(&file, buf_bytes(&text));
		buf_printf(&file, ",1.234,2\n");
		buf_printf(&expected, "n=%s temp=1.234 hum=2|", (const char *)text.data);
		check(&(struct example){ .file = buf_bytes(&file),
		                         .expected = (const char *)expected.data },
		      1);
		buf_free(&text);
		buf_free(&file);
		buf_free(&expected);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_separators),
		cmocka_unit_test(reads_encodings),
		cmocka_unit_test(reads_headers),
		cmocka_unit_test(reads_row_names),
		cmocka_unit_test(reads_numbers),
		cmocka_unit_test(reads_missing_readings),
		cmocka_unit_test(reads_times),
		cmocka_unit_test(reads_times_of_day),
		cmocka_unit_test(reads_zones),
		cmocka_unit_test(reads_named_values),
		cmocka_unit_test(reads_bad_rows),
		cmocka_unit_test(one_time_is_read_in_every_spelling),
		cmocka_unit_test(the_end_of_a_long_file_affects_how_it_is_read),
		cmocka_unit_test(exported_text_cannot_become_a_formula),
		cmocka_unit_test(any_exported_text_is_read_back_unchanged),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
