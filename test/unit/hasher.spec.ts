import { readFile } from 'node:fs/promises';
import bcrypt from 'bcrypt';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { createHasher } from '../../src/config/hashing-options.js';
import { HashQueue } from '../../src/hashing/hash-queue.js';
import { hashOf } from '../support/users.js';

const hasher = createHasher({ rounds: 4 });

describe('the hasher', () => {
  it('writes bcrypt of cost 12, which other libraries can read', async () => {
    const hash = await createHasher().hash('pässwörd');
    expect([hash.slice(0, 7), await bcrypt.compare('pässwörd', hash)]).toEqual(['$2b$12$', true]);
    expect(await createHasher({ rounds: 4, prefix: '$2y$' }).hash('x')).toMatch(/^\$2y\$04\$.{53}$/);
  });

  it.each(['$2y$', '$2a$', '$2b$'])('reads %s, and wants no rehash for the prefix', async (prefix) => {
    const hash = prefix + hashOf('pässwörd').slice(4);
    expect([await hasher.verify('pässwörd', hash), await hasher.verify('password', hash)]).toEqual([
      true,
      false,
    ]);
    expect([
      hasher.needsRehash(hash),
      hasher.needsRehash(hashOf('x', 5)),
      createHasher({ rounds: 5 }).needsRehash(hash),
    ]).toEqual([false, false, true]);
  });

  it.each(['a'.repeat(72), 'あ'.repeat(24)])('counts what comes after 72 bytes', async (start) => {
    const [long, exact] = [await hasher.hash(`${start}X`), await hasher.hash(start)];
    expect(long).toHaveLength(60);
    const tries = (hash: string) =>
      Promise.all([`${start}X`, `${start}Y`, start].map((password) => hasher.verify(password, hash)));
    expect([await tries(long), await tries(exact)]).toEqual([
      [true, false, false],
      [false, false, true],
    ]);
  });

  it('keeps the owner of an imported long password in, even after an upgrade by a mistyped tail', async () => {
    const [right, mistyped] = ['X', 'Y'].map((tail) => 'a'.repeat(72) + tail) as [string, string];
    const upgraded = await createHasher({ rounds: 5 }).rehash!(mistyped, hashOf(right));
    expect([await hasher.verify(right, hashOf(right)), await hasher.verify(right, upgraded)]).toEqual([
      true,
      true,
    ]);
  });

  it('tries a password as typed, then in NFC, and never trimmed', async () => {
    const [composed, decomposed] = ['caf\u00e9', 'cafe\u0301'];
    expect([
      await hasher.verify(decomposed, hashOf(composed)),
      await hasher.verify(decomposed, hashOf(decomposed)),
    ]).toEqual([true, true]);
    expect([
      await hasher.verify(composed, await hasher.hash(decomposed)),
      await hasher.verify(`${composed} `, hashOf(composed)),
    ]).toEqual([true, false]);
  });

  it('accepts a password, and no extension of it', async () => {
    const text = fc.string({ unit: 'binary', minLength: 1, maxLength: 40, size: 'max' });
    await fc.assert(
      fc.asyncProperty(text, text, async (password, tail) => {
        const hash = await hasher.hash(password);
        const tries = [password, password + tail, `${password}\0${password}`].map((one) =>
          hasher.verify(one, hash),
        );
        expect(await Promise.all(tries)).toEqual([true, false, false]);
      }),
      { numRuns: 40 },
    );
  });

  it('refuses to store what could never log in', async () => {
    for (const password of ['', 'x'.repeat(1025), undefined, 12345678])
      await expect(hasher.hash(password as string)).rejects.toMatchObject({ code: 'invalid_password' });
  });

  it.each(['wrong', 'wrong'.repeat(20), 'cafe\u0301'])(
    'does the same work for every kind of failure with %s',
    async (password) => {
      const [hash, compare] = [vi.spyOn(bcrypt, 'hash'), vi.spyOn(bcrypt, 'compare')];
      const work = [];
      for (const stored of [hashOf('x', 7), hashOf('x', 4), hashOf('x', 6), null, '', 'oauth:123']) {
        vi.clearAllMocks();
        await createHasher({ rounds: 7 }).verify(password, stored);
        work.push(
          [...hash.mock.calls, ...compare.mock.calls].reduce(
            (sum, [, setting]) => sum + 2 ** Number(String(setting).slice(4, 6)),
            0,
          ),
        );
      }
      expect([new Set(work).size, work[0]! >= 128]).toEqual([1, true]);
    },
  );

  it('leaves a pool thread free under 40 logins at cost 12, and bounds its backlog', async () => {
    const slow = createHasher({ maxQueue: 6 });
    const order: string[] = [];
    const logins = Array.from({ length: 40 }, () =>
      slow.verify('wrong', '').then(
        () => order.push('hashed'),
        ({ code }) => order.push(code),
      ),
    );
    await readFile('package.json');
    order.push('read');
    await Promise.all(logins);
    const admitted = HashQueue.threads + 6;
    expect(order.slice(0, 40 - admitted)).toEqual(Array(40 - admitted).fill('auth_busy'));
    // Had the read queued behind the hashes, at most a pool's worth of them would have come after it.
    expect(order.length - 1 - order.indexOf('read')).toBeGreaterThan(4);
    expect(HashQueue.threads).toBeLessThan(Number(process.env.UV_THREADPOOL_SIZE ?? 4));
  });

  it("gives an app's own hasher a decoy where there is no hash", async () => {
    const verify = vi.fn(async () => true);
    const own = createHasher({
      hash: async (password) => `own:${password}`,
      verify,
      needsRehash: () => false,
    });
    expect([await own.hash('x'), await own.verify('x', 'own:x'), await own.verify('x', null)]).toEqual([
      'own:x',
      true,
      false,
    ]);
    expect(verify).toHaveBeenLastCalledWith('x', expect.stringMatching(/^own:.{32}$/));
  });
});
