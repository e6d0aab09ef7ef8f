/* The C interface, for a simulator that keeps its own main loop.
 *
 *     if (!metasync_open()) return 2;
 *     while ((action = metasync_next())) {
 *       level += metasync_get_number(METASYNC_INPUT, "inflow") * action->step_seconds;
 *       metasync_set_number(METASYNC_OUTPUT, "level", level);
 *     }
 *
 * It is stable: later versions add functions, constants and trailing fields, and change none.
 *
 * No result needs checking. A call that goes wrong logs why, makes start-up, the action or the hook
 * fail, and gives -1, NaN or "". The run ends with that message once the failure is known to be
 * real. Text is UTF-8. Call from one thread at a time.
 */
#ifndef METASYNC_METASYNC_H
#define METASYNC_METASYNC_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(performance-enum-size): C cannot choose the size. */

/* The role of a name. */
enum {
  METASYNC_PARAM = 1,   /* get at any time */
  METASYNC_INPUT = 2,   /* get in an action */
  METASYNC_OUTPUT = 3,  /* set at start-up or in an action; get in the commit hook */
  METASYNC_MESSAGE = 4, /* get takes an input's next message; set adds one to an output */
  METASYNC_STATE = 5,   /* set in the save hook; get in the restore hook */
  METASYNC_NOTE = 6,    /* set in an action; get in the commit hook */
  METASYNC_SLOPE = 7,   /* get in an action: an input's change per second */
  METASYNC_FLAG = 8     /* ask metasync_has in an action, for "trial" or "first_values" */
};

/* What metasync_has says of a name. */
enum {
  METASYNC_ABSENT = 0,
  METASYNC_PRESENT = 1,
  METASYNC_DELIVERED = 2 /* an input with a delivery since the last action */
};

/* What metasync_request can ask for. */
enum {
  METASYNC_NEXT_EVENT = 1,          /* at this time; each action must name it again */
  METASYNC_READ_NOTHING_BEFORE = 2, /* a promise to read no input before this time */
  METASYNC_STOP = 3,                /* ends the run at the tag of this action's outputs */
  METASYNC_ALLOW_STOP = 4,          /* at start-up: declares that it may stop the run */
  METASYNC_ROLL_BACK_BY_FORK = 5,   /* at start-up: the way back, unless the spec chooses */
  METASYNC_ROLL_BACK_BY_REPLAY = 6,
  METASYNC_ROLL_BACK_NEVER = 7,
  METASYNC_END_EARLY = 8,       /* the step ended after this long */
  METASYNC_ALLOW_EARLY_END = 9, /* at start-up: declares that it may end steps early */
  METASYNC_FINISH = 10,         /* it acts no more, and the others go on */
  METASYNC_ROLL_BACK_BY_SAVE = 11,
  METASYNC_ASK_FOR_FIRST_INPUTS = 12 /* at start-up: asks for actions flagged "first_values" */
};

/* NOLINTEND(performance-enum-size) */

typedef struct metasync_setup {
  const char* name;    /* in the spec */
  const char* scratch; /* a folder that outlasts restarts and is removed after the run */
  int64_t step_ns;     /* zero for an event-based simulator */
  int64_t until_ns;
  int64_t describing; /* nonzero when only the declarations are wanted */
} metasync_setup;

typedef struct metasync_action {
  int64_t time_ns;
  int64_t microstep; /* zero in a step */
  int64_t step_ns;   /* zero in an event and in the commit hook */
  double seconds;
  double step_seconds;
} metasync_action;

/* Begins start-up. Gives NULL, and says why on standard error, if metasync did not start us. */
const metasync_setup* metasync_open(void);

/* Declares a parameter, input or output. Type, unit and about may be NULL. Once one item is
 * declared, all must be, and so for parameters. */
int metasync_declare(int role, const char* name, const char* type, const char* unit,
                     const char* about);

/* Offers hooks at start-up; they run inside metasync_next. Give save and restore together, or leave
 * both NULL to be rolled back by process snapshots. Commit gets each action that can no longer be
 * undone, and may be NULL. */
int metasync_offer(void (*save)(void* context), void (*restore)(void* context),
                   void (*commit)(void* context, const metasync_action* action), void* context);

/* Replies to start-up or to the last action, and waits for another. Rollbacks happen in here, so
 * time may have gone back. Go on calling it until it gives NULL, which ends the run. */
const metasync_action* metasync_next(void);

/* Whether there is something to get. */
int metasync_has(int role, const char* name);

/* Getting what is absent, or of another type, fails. An integer counts as a number. */
double metasync_get_number(int role, const char* name);
int64_t metasync_get_integer(int role, const char* name);
/* Gives the length, and fails if it exceeds the capacity. With NULL it only gives the length. */
int64_t metasync_get_numbers(int role, const char* name, double* numbers, int64_t capacity);
/* A parameter's text stays valid for good; any other until metasync_next or the hook returns. */
const char* metasync_get_text(int role, const char* name);
/* Any value, as JSON. */
const char* metasync_get_json(int role, const char* name);

int metasync_set_number(int role, const char* name, double number);
int metasync_set_integer(int role, const char* name, int64_t integer);
int metasync_set_numbers(int role, const char* name, const double* numbers, int64_t count);
int metasync_set_text(int role, const char* name, const char* text);
int metasync_set_json(int role, const char* name, const char* json);

/* Arrays that keep their element type and shape. The last index runs fastest. `element` is "bool"
 * (one byte), "int8" to "int64", "uint8" to "uint64", "float32", "float64", "complex64",
 * "complex128" or "bytes". */
int metasync_set_array(int role, const char* name, const char* element, const void* elements,
                       int rank, const int64_t* shape);
/* Gives the rank, and fails if it exceeds the capacity. It uses no message up. */
int metasync_get_shape(int role, const char* name, int64_t* shape, int capacity);
/* Gives the number of elements, and fails if it exceeds the capacity. It converts from another
 * type, and from nested lists, and fails if that would change a number. */
int64_t metasync_get_array(int role, const char* name, const char* element, void* elements,
                           int64_t capacity);

/* The time counts only for the requests that name one. */
int metasync_request(int what, int64_t time_ns);

/* Makes start-up, the action or the hook fail. Carry on to metasync_next: it may yet be undone. */
void metasync_fail(const char* why);

#ifdef __cplusplus
}
#endif

#endif
