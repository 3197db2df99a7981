import bcrypt from 'bcrypt';
import { describe, expect, it, vi } from 'vitest';
import { run, startApp, type TestApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { CHEAP_SAMPLES, sample } from '../support/foreign-hashes.js';
import { logs } from '../support/lifecycle.js';
import { ANN, hashOf } from '../support/users.js';

const { pepper } = sample('devise-pepper');
const store = (app: TestApp, hash: string) =>
  sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hash);
const stored = async (app: TestApp) =>
  (await sql(app.dataSource, 'SELECT password FROM users WHERE id = 1'))[0].password;
const attempt = async (app: TestApp, password: string) =>
  (await run(app.browser(), (auth) => auth.attempt({ email: ANN.email, password }))).result;

describe("a table of other frameworks' hashes", () => {
  it('logs everybody in, and is left as it is', async () => {
    const app = await startApp({ auth: { hashing: { rounds: 4, pepper } } });
    for (const { format, password, hash } of CHEAP_SAMPLES) {
      await store(app, hash);
      expect([format, await attempt(app, password), await stored(app)]).toEqual([format, true, hash]);
    }
    expect(await attempt(app, 'wrong')).toBe(false);
  });

  it.each(['django-argon2', 'wordpress-phpass'])(
    'turns %s into bcrypt, and logs nobody out',
    async (format) => {
      const { password, hash } = sample(format);
      const before = await startApp();
      await store(before, hash);
      const earlier = await before.login({ email: ANN.email, password });
      const app = await startApp({
        dataSource: before.dataSource,
        auth: { hashing: { rounds: 4, upgradeForeign: true } },
      });

      const later = await app.login({ email: ANN.email, password });
      expect(await stored(app)).toMatch(/^\$2b\$04\$/);
      for (const browser of [earlier, later])
        expect((await run(browser, (auth) => auth.check())).result).toBe(true);
      expect([await attempt(app, password), await attempt(app, 'wrong')]).toEqual([true, false]);
    },
  );

  it('sets the work for an unknown user from the first attempt after start-up', async () => {
    const before = await startApp();
    await store(before, hashOf(ANN.password, 7));
    const app = await startApp({ dataSource: before.dataSource });
    const hash = vi.spyOn(bcrypt, 'hash');
    await run(app.browser(), (auth) => auth.attempt({ email: 'nobody@example.test', password: 'wrong' }));
    expect(hash.mock.calls.map(([, salt]) => String(salt).slice(0, 7))).toEqual(['$2b$07$']);
  });

  it('has an unknown format reported once, without the hash', async () => {
    const app = await startApp();
    const reports = () => logs.lines.filter((line) => line.includes('no format that we know'));
    await store(app, '!unusable');
    expect([await attempt(app, 'secret'), reports()]).toEqual([false, []]);
    await store(app, '5ebe2294ecd0e0f08eab7690d2a6ee69');
    expect([await attempt(app, 'secret'), await attempt(app, 'secret'), reports().length]).toEqual([
      false,
      false,
      1,
    ]);
    expect(logs.lines.join()).not.toContain('5ebe2294');
  });
});
