import { inspect } from 'node:util';
import { vi } from 'vitest';

const cleanups = { test: [] as (() => unknown)[], file: [] as (() => unknown)[] };
let scope: keyof typeof cleanups = 'file';

export function startTest() {
  scope = 'test';
}

/** Runs at the end of this test, or of the file if no test is running. The last added runs first. */
export function cleanUp(work: () => unknown) {
  cleanups[scope].push(work);
}

export async function runCleanups(which: keyof typeof cleanups) {
  scope = 'file';
  for (const work of cleanups[which].splice(0).reverse()) await work();
}

function record(...parts: unknown[]) {
  const line = parts.map((part) => (typeof part === 'string' ? part : inspect(part, { depth: 8 }))).join(' ');
  // Nest 10 says this of a module that holds a DataSource, and on a busy machine of any.
  if (/^The module "\w+" is taking [\d.]+ms to serialize/.test(line)) return;
  logs.lines.push(line);
  if (process.env.TEST_LOGS) console.log(line);
}

/** The warnings and errors of this test. TEST_LOGS=1 prints them. */
export const logs = { lines: [] as string[], log() {}, warn: record, error: record };

/** The answers of this test that their route's description does not allow. See answers.ts. */
export const undescribed: string[] = [];

/** Moves the clock that the app reads. Timers stay real. */
export function travel(ms: number) {
  const now = Date.now();
  if (!vi.isFakeTimers())
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, advanceTimeDelta: 1 });
  vi.setSystemTime(now + ms);
}

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

/** A point at which a request waits until the test lets it go on. */
export function pause() {
  let release!: () => void;
  let arrive!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  return { reached, release, wait: () => (arrive(), released) };
}
