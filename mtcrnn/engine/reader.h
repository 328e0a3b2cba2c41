/* Reading a model file, whose layout docs/engine.md gives.
 *
 * Every value is checked against the range that its reader states. The first fault stays in
 * `error`, and from then on a number reads as its lowest value and an array as NULL. So a run of
 * reads needs one test, before any array is looked into. */
#ifndef MTCRNN_READER_H
#define MTCRNN_READER_H

#include "pool.h"

#define MT_NO_MEMORY "there is not enough memory."
#define MT_HUGE 3e38f

typedef struct {
    const unsigned char *at;
    size_t left;
    mt_pool *pool; /* owns all that is read */
    const char *error;
    int version; /* of the format */
} mt_reader;

/* Checks the signature, the version, the length and the checksum. */
mt_reader mt_open(const void *bytes, size_t size, mt_pool *pool);

/* -> whether `holds`, and all has gone well so far. */
int mt_require(mt_reader *reader, int holds);

/* As mt_take, but NULL after any fault. */
void *mt_reserve(mt_reader *reader, uint64_t count, size_t size);

int mt_read_int(mt_reader *reader, int low, int high);
float mt_read_float(mt_reader *reader, float low, float high);
float mt_read_number(mt_reader *reader); /* any that is finite */
const char *mt_read_text(mt_reader *reader);
const int *mt_read_ints(mt_reader *reader, int count, int low, int high);
const unsigned char *mt_read_bytes(mt_reader *reader, int rows, int columns);
const float *mt_read_floats(mt_reader *reader, int count);
const float *mt_read_matrix(mt_reader *reader, int rows, int columns);

/* For a matrix that is to be laid out anew: its header, and then each value in turn. */
int mt_begin_matrix(mt_reader *reader, int rows, int columns); /* -> the bytes of a value */
float mt_read_element(mt_reader *reader, int bytes);
uint32_t mt_read_word(mt_reader *reader, int bytes);

#endif
