import { messageOf } from '../support/errors.js';

/** As Redis, PostgreSQL, MySQL, SQLite and MongoDB word it. */
const FULL = /\bOOM command not allowed|No space left on device|OutOfDiskSpace|(?:table '.*'|disk) is full/;

/** Whether a write failed for lack of room. Unlike other outages, that does not pass, but deleting still works. */
export function isStoreFull(error: unknown): boolean {
  return FULL.test(messageOf(error)) || (error instanceof Error && FULL.test(messageOf(error.cause)));
}
