#include "reader.h"

#include "mtcrnn.h"
#include "vectors.h"

static const unsigned char SIGNATURE[8] = {0x89, 'M', 'T', 'C', 'R', 'N', 'N', '\n'};
enum { HEADER_BYTES = 20, MOST_VALUES = 1 << 28, MOST_TEXT_BYTES = 1 << 20 };

int mt_require(mt_reader *reader, int holds) {
    if (!holds && !reader->error) {
        reader->error = "the model file holds a size or a value that cannot be. Export it again.";
    }
    return !reader->error;
}

void *mt_reserve(mt_reader *reader, uint64_t count, size_t size) {
    void *piece = reader->error ? NULL : mt_take(reader->pool, count, size);
    if (!piece && !reader->error) reader->error = MT_NO_MEMORY;
    return piece;
}

uint32_t mt_read_word(mt_reader *reader, int bytes) {
    uint32_t word = 0;
    if (!mt_require(reader, reader->left >= (size_t)bytes)) return 0;
    for (int i = 0; i < bytes; i++) word |= (uint32_t)*reader->at++ << 8 * i;
    reader->left -= (size_t)bytes;
    return word;
}

static uint32_t crc32(const unsigned char *bytes, size_t size) {
    uint32_t table[256], crc = 0xffffffffu;
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1) * 0xedb88320u;
    }
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ table[(crc ^ bytes[i]) & 255];
    return ~crc;
}

static const char *header_fault(mt_reader *reader) {
    const char *cut = "the model file is cut short. Copy or export it again.";
    size_t size = reader->left;
    if (!reader->at || size < sizeof SIGNATURE || memcmp(reader->at, SIGNATURE, sizeof SIGNATURE)) {
        return "this is not a model for the mtcrnn engine. Make one with mtcrnn export --format model.";
    }
    if (size < HEADER_BYTES) return cut;
    reader->at += sizeof SIGNATURE;
    reader->left -= sizeof SIGNATURE;
    uint32_t version = mt_read_word(reader, 4), length = mt_read_word(reader, 4);
    uint32_t checksum = mt_read_word(reader, 4);
    if (version > MTCRNN_FORMAT_VERSION) {
        return "the model file has a newer format version. Use the engine exported with it.";
    }
    if (reader->left < length) return cut;
    if (!version || reader->left > length || crc32(reader->at, length) != checksum) {
        return "the model file is damaged. Copy or export it again.";
    }
    reader->version = (int)version;
    return NULL;
}

mt_reader mt_open(const void *bytes, size_t size, mt_pool *pool) {
    mt_reader reader = {bytes, size, pool, NULL, 0};
    reader.error = header_fault(&reader);
    return reader;
}

int mt_read_int(mt_reader *reader, int low, int high) {
    uint32_t word = mt_read_word(reader, 4);
    int64_t value = (int64_t)word - (word >> 31 ? INT64_C(1) << 32 : 0);
    return mt_require(reader, low <= value && value <= high) ? (int)value : low;
}

float mt_read_element(mt_reader *reader, int bytes) {
    uint32_t word = mt_read_word(reader, bytes);
    float value;
    if (bytes == 2) {
        uint32_t exponent = word >> 10 & 31, fraction = word & 1023, sign = word >> 15;
        if (!exponent) return (float)fraction * (sign ? -0x1p-24f : 0x1p-24f);
        word = sign << 31 | (exponent == 31 ? 255 : exponent + 112) << 23 | fraction << 13;
    }
    memcpy(&value, &word, sizeof value);
    return mt_require(reader, is_finite(value)) ? value : 0;
}

float mt_read_float(mt_reader *reader, float low, float high) {
    float value = mt_read_element(reader, 4);
    return mt_require(reader, low <= value && value <= high) ? value : low;
}

float mt_read_number(mt_reader *reader) { return mt_read_element(reader, 4); }

/* An array must have the length that is expected, and fit in the file, before it gets memory. */
static int begin_array(mt_reader *reader, int rows, int columns, int bytes) {
    int64_t count = (int64_t)rows * columns;
    mt_require(reader, mt_read_int(reader, 0, MOST_VALUES) == count);
    return mt_require(reader, (uint64_t)count <= reader->left / (size_t)bytes) ? (int)count : 0;
}

int mt_begin_matrix(mt_reader *reader, int rows, int columns) {
    int bytes = mt_read_int(reader, 2, 4);
    mt_require(reader, bytes != 3);
    begin_array(reader, rows, columns, bytes);
    return bytes;
}

const float *mt_read_matrix(mt_reader *reader, int rows, int columns) {
    int bytes = mt_begin_matrix(reader, rows, columns), count = reader->error ? 0 : rows * columns;
    float *values = mt_reserve(reader, (uint64_t)count, sizeof *values);
    for (int i = 0; values && i < count; i++) values[i] = mt_read_element(reader, bytes);
    return values;
}

const float *mt_read_floats(mt_reader *reader, int count) {
    return mt_read_matrix(reader, 1, count);
}

const int *mt_read_ints(mt_reader *reader, int count, int low, int high) {
    int *values = mt_reserve(reader, (uint64_t)begin_array(reader, 1, count, 4), sizeof *values);
    for (int i = 0; values && i < count; i++) values[i] = mt_read_int(reader, low, high);
    return values;
}

/* Followed by zeros, as all of a pool's pieces are. */
static const unsigned char *copy_bytes(mt_reader *reader, int count) {
    mt_require(reader, (size_t)count <= reader->left);
    unsigned char *bytes = mt_reserve(reader, (uint64_t)count, 1);
    if (!bytes) return NULL;
    memcpy(bytes, reader->at, (size_t)count);
    reader->at += count;
    reader->left -= (size_t)count;
    return bytes;
}

const unsigned char *mt_read_bytes(mt_reader *reader, int rows, int columns) {
    return copy_bytes(reader, begin_array(reader, rows, columns, 1));
}

const char *mt_read_text(mt_reader *reader) {
    return (const char *)copy_bytes(reader, mt_read_int(reader, 0, MOST_TEXT_BYTES));
}
