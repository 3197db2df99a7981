import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { EqualTiming } from '../../src/hashing/equal-timing.js';
import type { ForeignHash } from '../../src/hashing/foreign-hash.js';
import { asTyped } from '../../src/moving-in/hashes/readings.js';

vi.mock('node:timers/promises');

// A clock that only hashes and waits move.
let now = 0;
beforeEach(() => {
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  vi.mocked(sleep).mockImplementation(async (ms = 0) => void (now += ms));
  return () => vi.restoreAllMocks();
});

function hashTaking(ms: number, load = { factor: 1 }): ForeignHash {
  const matches = async () => ((now += ms * load.factor), false);
  return { kind: `${ms} ms`, seconds: ms / 1000, readings: asTyped, matches };
}

async function timingOf(...sample: ForeignHash[]) {
  const timing = new EqualTiming(4, () => 1);
  await timing.learnAll(sample);
  /** How long a failure takes on this hash, or for an unknown user. */
  return async (hash?: ForeignHash, password = 'wrong') => {
    const [start, finish] = [now, timing.start(password)];
    if (hash)
      for (const { input } of hash.readings(password)) await timing.measure(hash, () => hash.matches(input));
    await finish(hash);
    return Math.round(now - start);
  };
}

describe('failed logins on a table of mixed hashes', () => {
  it('take as long as the slowest, from the first', async () => {
    const [fast, slow] = [hashTaking(10), hashTaking(500)];
    const fail = await timingOf(fast, slow);
    expect([await fail(), await fail(fast), await fail(slow)]).toEqual([550, 550, 550]);
    expect([
      await fail(undefined, 'e\u0301'),
      await fail(fast, 'e\u0301'),
      await fail(slow, 'e\u0301'),
    ]).toEqual([1100, 1100, 1100]);
  });

  it("follow the machine's load, up and down", async () => {
    const load = { factor: 1 };
    const fast = hashTaking(10);
    const fail = await timingOf(fast, hashTaking(100, load));
    for (const factor of [3, 1]) {
      load.factor = factor;
      for (let count = 0; count < 8; count++) await fail();
      expect([await fail(), await fail(fast)]).toEqual([110 * factor, 110 * factor]);
    }
  });

  it('wait for a very slow kind only if it is common, and never without bound', async () => {
    const [usual, slow, slower] = [hashTaking(100), hashTaking(2000), hashTaking(8000)];
    const unknownUser = async (...sample: ForeignHash[]) => (await timingOf(usual, ...sample))();
    expect([
      await unknownUser(slow),
      await unknownUser(slow, slow, slow),
      await unknownUser(slower, slower, slower),
    ]).toEqual([110, 2200, 110]);
  });
});
