import { hash as argon2Hash, verify as argon2Verify } from '@node-rs/argon2';
import bcrypt from 'bcrypt';
import { describe, expect, it } from 'vitest';
import { Hasher, type HashingOptions } from '../../src/index.js';
import { CAT, startAccounts } from '../e2e/accounts/support.js';
import { run, startApp, type TestApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { sample } from '../support/foreign-hashes.js';
import { logs } from '../support/lifecycle.js';
import { ANN, hashOf, seededDataSource, User } from '../support/users.js';

const ARGON2 = { algorithm: 'argon2id', memory: 1024, time: 2 } as const;
const OURS = /^\$argon2id\$v=19\$m=1024,t=2,p=1\$/;

const start = (hashing: HashingOptions, before?: TestApp) =>
  startApp({ dataSource: before?.dataSource, auth: { hashing, throttle: false } });
const store = (app: TestApp, hash: string) =>
  sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hash);
const stored = async (app: TestApp, id = 1): Promise<string> =>
  (await sql(app.dataSource, 'SELECT password FROM users WHERE id = ?', id))[0].password;

async function attempts(app: TestApp, ...passwords: string[]) {
  const results = [];
  for (const password of passwords)
    results.push((await run(app.browser(), (auth) => auth.attempt({ email: ANN.email, password }))).result);
  return results;
}

describe("hashing.algorithm: 'argon2id'", () => {
  it('writes a hash of the whole password in NFC, which other libraries read', async () => {
    const app = await start({ algorithm: 'argon2id' });
    const password = `${'x'.repeat(80)}e\u0301`;
    await app.auth.changePassword({ id: 1 }, password);
    const hash = await stored(app);
    expect(hash).toMatch(/^\$argon2id\$v=19\$m=65536,t=3,p=1\$.{22}\$.{43}$/);
    expect(await argon2Verify(hash, password.normalize('NFC'))).toBe(true);
    expect(await attempts(app, password, password.normalize('NFC'), 'x'.repeat(81))).toEqual([
      true,
      true,
      false,
    ]);
    expect(await stored(app)).toBe(hash);
  });

  it('replaces bcrypt at login and logs nobody out, unless rehashOnLogin is off', async () => {
    const before = await start({ ...ARGON2, rehashOnLogin: false });
    const earlier = await before.login();
    expect(await stored(before)).toMatch(/^\$2b\$/);
    const app = await start(ARGON2, before);
    const later = await app.login();
    expect(await stored(app)).toMatch(OURS);
    expect([await earlier.who(), await later.who()]).toEqual([1, 1]);
    expect(await attempts(app, ANN.password, 'wrong')).toEqual([true, false]);
  });

  it('raises a cheaper argon2id hash, and leaves a dearer one', async () => {
    const app = await start(ARGON2);
    for (const [timeCost, expected] of [
      [1, 't=2'],
      [3, 't=3'],
    ] as const) {
      await store(app, await argon2Hash(ANN.password, { memoryCost: 1024, timeCost }));
      await app.login();
      expect(await stored(app)).toContain(expected);
    }
  });

  it.each(['django-pbkdf2_sha256', 'django-argon2'])(
    'replaces %s only with upgradeForeign',
    async (format) => {
      const { password, hash } = sample(format);
      const before = await start(ARGON2);
      await store(before, hash);
      expect([await attempts(before, password), await stored(before)]).toEqual([[true], hash]);
      const app = await start({ ...ARGON2, upgradeForeign: true }, before);
      expect(await attempts(app, password, password, 'wrong')).toEqual([true, true, false]);
      expect(await stored(app)).toMatch(OURS);
    },
  );

  const [nfkc, trim] = [sample('better-auth-scrypt'), sample('wordpress-phpass')];
  const wide = nfkc.password.replace(/[a-z]/g, (one) => String.fromCharCode(one.charCodeAt(0) + 0xfee0));
  // The 72nd byte is inside a character.
  const long = `a${'あ'.repeat(24)}`;

  describe.each([undefined, 'the pepper'])('with the pepper %s', (pepper) => {
    it.each([
      ['NFKC', nfkc.hash, [wide, nfkc.password]],
      ['TRIM', trim.hash, [` ${trim.password} `, trim.password]],
      ['CUTS', hashOf(`${long} tail`), [`${long} mistyped`, `${long} tail`]],
    ])('keeps the reading %s of a hash, also on the way back to bcrypt', async (mark, hash, spellings) => {
      const app = await start({ ...ARGON2, pepper, upgradeForeign: true });
      await store(app, hash);
      expect(await attempts(app, ...spellings, spellings[0]!, 'wrong')).toEqual([true, true, true, false]);
      const upgraded = await stored(app);
      expect(upgraded).toContain(`p=1$v1/${mark}/${pepper ? 'v1/PEPR/' : ''}`);

      const back = await start({ rounds: 4, pepper }, app);
      expect([await attempts(back, ...spellings), await stored(app)]).toEqual([[true, true], upgraded]);
      const replacing = await start({ rounds: 4, pepper, upgradeForeign: true }, app);
      expect(await attempts(replacing, ...spellings, spellings[0]!, 'wrong')).toEqual([
        true,
        true,
        true,
        false,
      ]);
      expect(await stored(app)).toMatch(/^\$2b\$04\$/);
    });
  });

  it('needs the pepper that a hash was made with, and says so if it is gone', async () => {
    const app = await start({ ...ARGON2, pepper: 'one pepper' });
    await store(app, hashOf(`${ANN.password}one pepper`));
    expect(await attempts(app, ANN.password, ANN.password)).toEqual([true, true]);
    expect(await argon2Verify(await stored(app), ANN.password)).toBe(false);
    for (const pepper of ['another', undefined])
      expect(await attempts(await start({ ...ARGON2, pepper }, app), ANN.password)).toEqual([false]);
    expect(logs.lines).toEqual([expect.stringContaining('Set "hashing.pepper" again')]);
    await store(app, await argon2Hash(ANN.password));
    expect(await attempts(app, ANN.password)).toEqual([true]);
  });

  it('opens a hash with marks that was made by their description', async () => {
    const app = await start({ rounds: 4, pepper: 'salt' });
    const salt = Buffer.concat([Buffer.from('v1/CUTS/v1/PEPR/', 'base64'), Buffer.alloc(16)]);
    await store(app, await argon2Hash(`${'61'.repeat(72)}salt`, { salt }));
    expect(await attempts(app, 'a'.repeat(90), 'a'.repeat(71))).toEqual([true, false]);
  });

  it('refuses an unknown user, a bcrypt hash and one of its own equally slowly', async () => {
    const app = await start({ algorithm: 'argon2id', memory: 32_768, time: 4 });
    await app.login();
    const fastest = async (email: string) => {
      const times = [];
      for (let count = 0; count < 4; count++) {
        const begin = performance.now();
        await app.auth.validate({ email, password: 'wrong' });
        times.push(performance.now() - begin);
      }
      return Math.min(...times);
    };
    const [hash, own] = [await stored(app), []] as [string, number[]];
    for (let count = 0; count < 4; count++) {
      const begin = performance.now();
      await argon2Verify(hash, 'wrong');
      own.push(performance.now() - begin);
    }
    // Only a lower bound, which a busy machine cannot break.
    for (const email of ['nobody@example.test', 'bob@example.test', ANN.email])
      expect(await fastest(email)).toBeGreaterThan(Math.min(...own) / 2);
  });

  it('shares the bounded queue', async () => {
    const hasher = (await start({ ...ARGON2, maxQueue: 0 })).nest.get(Hasher);
    await expect(Promise.all(Array.from({ length: 200 }, () => hasher.hash('x')))).rejects.toMatchObject({
      code: 'auth_busy',
    });
  });

  it.each([
    [{ algorithm: 'argon2' }, `"hashing.algorithm" must be 'bcrypt' or 'argon2id'`],
    [{ ...ARGON2, rounds: 12 }, '"hashing.rounds" is an option of bcrypt'],
    [{ ...ARGON2, prefix: '$2y$' }, '"hashing.prefix" is an option of bcrypt'],
    [{ memory: 65_536 }, '"hashing.memory" is an option of argon2id'],
    [{ ...ARGON2, memory: 64 }, '"hashing.memory" must be a whole number from 1024'],
    [{ algorithm: 'argon2id', time: 100 }, '"hashing.time" must be a whole number from 1 to 61'],
  ])('stops start-up for %j', async (hashing, message) => {
    await expect(start(hashing as HashingOptions)).rejects.toThrow(message);
  });

  it.each([
    ['stores it', (hash: string) => hash],
    ['hashes it again', (hash: string) => bcrypt.hashSync(hash, 4)],
  ])('serves a sign-up whose "create" %s', async (_, change) => {
    const dataSource = await seededDataSource();
    const create = ({ email, passwordHash }: { email: string; passwordHash: string }) =>
      dataSource.getRepository(User).save({ email, password: change(passwordHash) });
    const app = await startAccounts(
      { registration: { create }, emailVerification: false },
      { dataSource, auth: { hashing: ARGON2 } },
    );
    await app.api().post('/register', CAT);
    expect(await stored(app, 3)).toMatch(OURS);
    expect((await app.api().post('/login', CAT)).status).toBe(200);
  });
});

// Never change these: they stand for what is stored.
it.each([
  [
    '$argon2id$v=19$m=1024,t=2,p=1$v1/NFKC/OuQu9WR65ZGFU9UWa2pWmw$qiBMvOwzJE6MKflBQicd9edMQ9BhwzOBWTB5UeKu5UE',
    'ｓecret',
    ' secret',
  ],
  [
    '$argon2id$v=19$m=1024,t=2,p=1$v1/TRIM/P8aMoNUbjou0bl4txjRZ8g$EHvKTMegefR9a14zbSRdrC2HHHTqXten72toopmfEag',
    ' secret ',
    'ｓecret',
  ],
  [
    '$argon2id$v=19$m=1024,t=2,p=1$v1/CUTS/v1/PEPR/7bbLDuiffoqdxy74wXh3CA$y5JqL7fgbNJdqdMM6t0pNhxuGwIZvXZY+XRP6FXlCIw',
    `${'x'.repeat(72)}y`,
    'x'.repeat(71),
  ],
])('opens the stored hash %s', async (hash, right, wrong) => {
  const app = await start({ ...ARGON2, pepper: 'a-pepper', rehashOnLogin: false });
  await store(app, hash);
  expect(await attempts(app, right, wrong)).toEqual([true, false]);
});
