// The cheap facts about a statement or a connection, as bits. A listener says which it `wants`, and is
// told only of the records that have one of them. Most have only `ANY`, and so cost few listeners a call.

/** Every record has it. */
export const ANY = 1;
/** `runWithLogLevel` or the DataSource's `logging` asks for a line for each statement. */
export const VERBOSE = 1 << 1;
/** An SDK for traces is registered, or a span is around it. */
export const TRACED = 1 << 2;
/** An SDK for metrics is registered. */
export const MEASURED = 1 << 3;
/** It runs in `captureQueries`. */
export const CAPTURED = 1 << 4;
/** Its call is about no entity, as with raw SQL, `transaction()` and `connect()`. */
export const RAW = 1 << 5;
export const IN_TRANSACTION = 1 << 6;
/** Its call was made in a callback of `transaction()`. */
export const IN_CALLBACK = 1 << 7;
export const OUTSIDE_UNIT = 1 << 8;
/**
 * It is to be compared with the other statements of its unit. That is so for all but a unit's only
 * read of at most one row. Once the unit runs another, that read gets the trait, and is told late.
 */
export const COMPARED = 1 << 9;
/** These two are known only at its end. */
export const FAILED = 1 << 10;
/** It took longer than some logger's threshold, pool wait included. */
export const SLOW = 1 << 11;

/** For a record that every listener of its event is told of. */
export const ALL_TRAITS = ~0;
