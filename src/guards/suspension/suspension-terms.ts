import type { AuthEventData } from '../../events/event-data.js';
import { quoted } from '../../support/log-once.js';
import type { StoredSuspension } from './suspension-records.js';

type Terms = NonNullable<StoredSuspension['terms']>;

const MAX_REASON = 2000;
/** An event's `data` must fit, also if JSON writes each of these as two characters. */
const REASON_IN_EVENT = 400;

/** A misspelt `until` would make a suspension last for good, so an unknown option is refused. */
export function readTerms(options: unknown): Terms {
  if (typeof options !== 'object' || options === null || isDate(options))
    throw new TypeError('suspend() takes the user, and then options such as { reason, until }.');
  const { reason = null, until = null, guard: _, ...rest } = options as Record<string, unknown>;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined)
    throw new TypeError(`${quoted(unknown)} is no option of suspend(). Use reason, until or guard.`);
  if (reason !== null && (typeof reason !== 'string' || reason.length > MAX_REASON))
    throw new TypeError(`"reason" must be text of ${MAX_REASON} characters at most.`);
  if (until !== null && !(isDate(until) && until.getTime() > Date.now()))
    throw new TypeError('"until" must be a Date in the future. Leave it out to suspend until lift().');
  return { reason, until: until && until.getTime() };
}

export function dataOf({ reason, until }: Terms): AuthEventData {
  return {
    reason: reason && reason.slice(0, REASON_IN_EVENT).replace(/[\p{Cc}\p{Cs}]/gu, ' '),
    until: until && new Date(until).toISOString(),
  };
}

// Not `instanceof`: Jest runs an app in a realm of its own.
const isDate = (value: unknown): value is Date => Object.prototype.toString.call(value) === '[object Date]';
