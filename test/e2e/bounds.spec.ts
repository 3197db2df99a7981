import { describe, expect, it } from 'vitest';
import { accessTokenGuard, AuditLog, jwtGuard, Records, sessionGuard } from '../../src/index.js';
import { mapFew } from '../../src/support/map-few.js';
import { run, startApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { sql } from '../support/database.js';
import { PREFIXED, STORE } from '../support/environment.js';
import { logs, MINUTE, HOUR, travel } from '../support/lifecycle.js';
import { poolOf, setReadOnly, watchStatements } from '../support/one-pool.js';
import { bearer } from '../support/pairs.js';
import { ANN, BOB } from '../support/users.js';
import { newPassword, startAccounts, STRONG, who } from './accounts/support.js';

const guards = {
  web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
  api: accessTokenGuard({ provider: 'users' }),
  jwt: jwtGuard({ provider: 'users', expiresIn: '1d' }),
};
const ann = { id: 1 };

// The routes of Accounts have no version, and so are not under this suite's prefix.
describe.skipIf(PREFIXED)('a user with 10,000 pairs and 300 API tokens', () => {
  it(
    'lists them all and resets the password, with a few statements at once',
    { timeout: 300_000 },
    async () => {
      const app = await startAccounts({}, { dataSource: await poolOf(5), auth: { guards } });
      const pair = await app.auth.guard('jwt').grant(ann);
      const [{ id }] = (await app.auth.guard('jwt').logins(ann)) as [{ id: string }];
      const login = (await app.store.get('login', id))!;
      const ids = Array.from({ length: 9999 }, (_, index) => `copy-${index}`);
      if (STORE === 'redis') await mapFew(ids, (one) => app.store.put({ ...login, id: one }), 200);
      else
        for (let start = 0; start < ids.length; start += 101) {
          const rows = ids.slice(start, start + 101).map((one) => `SELECT 'login:${one}' AS id`);
          await sql(
            app.dataSource,
            `INSERT INTO auth_records SELECT copies.id, owner, data, expires_at
            FROM auth_records, (${rows.join(' UNION ALL ')}) copies WHERE auth_records.id = ?`,
            `login:${id}`,
          );
        }
      const issued = await mapFew(ids.slice(0, 300), (name) => app.auth.guard('api').issue(ann, { name }), 4);
      const bob = await app.login(BOB);
      await app.api().post('/forgot-password', { email: ANN.email });
      const token = await app.nextToken();

      const statements = watchStatements(app.dataSource);
      expect(await app.auth.guard('jwt').logins(ann)).toHaveLength(10_000);
      expect(await app.auth.guard('api').tokens(ann)).toHaveLength(300);
      const reset = await app.api().post('/reset-password', { token, email: ANN.email, ...newPassword() });
      expect(reset.status).toBe(200);
      expect(statements.atOnce).toBeLessThan(5);
      expect(statements.total).toBeLessThan(150);

      expect(await new Records(app.store, 'login').list(login.owner!)).toEqual([]);
      const as = (sent: string, guard: string) => app.browser(bearer(sent)).who(`/${guard}/me`);
      expect([await as(pair.accessToken, 'jwt'), await as(issued[299]!.plainText, 'api')]).toEqual([
        401, 401,
      ]);
      expect([await who(bob), await who(await app.login({ ...ANN, password: STRONG }))]).toEqual([2, 1]);
    },
  );
});

describe('a guest', () => {
  it('who logs out of any guard 100 times leaves no record, event or audit entry', async () => {
    const app = await startApp({ auth: { guards, audit: true } });
    const statements = watchStatements(app.dataSource);
    for (const guard of Object.keys(guards))
      await mapFew(
        Array.from({ length: 100 }),
        () => app.browser(bearer('x')).post('/logout', { guard }),
        10,
      );
    expect([statements.total, app.events, await app.nest.get(AuditLog).list()]).toEqual([0, [], []]);
  });

  it('who keeps no cookies gets only a few sessions, and the next one still lands on their page', async () => {
    const app = await startApp();
    let sessions = 0;
    for (let visit = 0; visit < 40; visit++) {
      const { status, setCookies } = await app.browser().get(`/orders?n=${visit}`, PAGE);
      expect(status).toBe(302);
      sessions += Number(setCookies.join().includes('connect.sid'));
    }
    expect(sessions).toBe(10);
    const browser = app.browser();
    await browser.get('/reports?year=2020&q=a%20b', PAGE);
    expect((await browser.post('/login', ANN)).headers.location).toBe('/reports?year=2020&q=a%20b');
    expect((await browser.post('/login', ANN)).headers.location).toBe('/');
  });

  it('cannot be sent to another site by a planted cookie', async () => {
    const browser = (await startApp()).browser();
    browser.cookies.set('intended', encodeURIComponent('1.//other.example'));
    expect((await browser.post('/login', ANN)).headers.location).toBe('/');
  });
});

describe.each(['turns read-only', 'is read-only at start-up'])('a database that %s', (when) => {
  it('serves sessions, pairs and API tokens until their stored expiry, and says so once', async () => {
    const dataSource = await poolOf(1);
    const options = { dataSource, auth: { guards, audit: true } };
    let app = await startApp(options);
    const browser = await app.login();
    const pair = await app.auth.guard('jwt').grant(ann);
    const { plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
    await setReadOnly(dataSource);
    if (when !== 'turns read-only') browser.url = (app = await startApp(options)).url;
    const everybody = async () => [
      await browser.who(),
      await app.browser(bearer(pair.accessToken)).who('/jwt/me'),
      await app.browser(bearer(plainText)).who('/api/me'),
    ];

    for (let round = 0; round < 4; round++) {
      travel(20 * MINUTE);
      expect(await everybody()).toEqual([1, 1, 1]);
    }
    expect(logs.lines.filter((line) => !line.includes('requests go on without it'))).toEqual([]);
    expect(new Set(logs.lines.map((line) => line.split(' failed')[0])).size).toBe(logs.lines.length);
    expect(logs.lines.join()).toMatch(/read.?only/i);

    if (STORE === 'sql') {
      expect((await app.browser().post('/login', BOB)).status).toBe(503);
      expect((await run(browser, (auth) => auth.guard('jwt').refresh(pair.refreshToken))).status).toBe(503);
      travel(HOUR);
      expect(await everybody()).toEqual([401, 1, 1]);
    }
    await setReadOnly(dataSource, false);
    travel(2 * MINUTE);
    await everybody();
    const [{ lastUsedAt }] = (await app.auth.guard('api').tokens(ann)) as [{ lastUsedAt: Date }];
    expect(Date.now() - lastUsedAt.getTime()).toBeLessThan(MINUTE);
  });
});
