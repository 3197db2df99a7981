import { inspect } from 'node:util';
import { SignJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { issuerGuard } from '../../src/index.js';
import { run } from '../support/app.js';
import { SECRET } from '../support/environment.js';
import type { Fields, Site } from './layer.js';
import {
  addUser,
  GUARDS,
  HASH,
  layer,
  LONG_AGO,
  PASSWORD,
  rowOf,
  startOn,
  unique,
  who,
  type LayerApp,
} from './support.js';

let site: Site;
let app: LayerApp;

beforeAll(async () => {
  site = await layer.open();
  const issued = issuerGuard({ provider: 'users', secret: SECRET, user: (claims: any) => claims.find });
  app = await startOn(site, { guards: { ...GUARDS, issued } });
});

const startWith = (options: object) =>
  startOn(site, { guards: { web: GUARDS.web }, providers: { users: site.provider(options) } });

describe('a user', () => {
  it("has the library's class, field names and types", async () => {
    const fields = { userCode: unique(), name: 'Ann', role: 7, active: false, verifiedAt: LONG_AGO };
    const ann = await addUser(site, fields);
    const { result: user } = await run(await app.login(ann.credentials), (auth) => auth.user());
    const { updatedAt } = (await rowOf(site, ann.id))!;
    for (const [name, value] of Object.entries({ ...fields, id: ann.id, tenant: 'main', updatedAt }))
      expect(user[name], name).toEqual(value);
    expect([user.user_code, user.verified_at]).toEqual([undefined, undefined]);
    expect(Object.getPrototypeOf(user)).toBe(Object.getPrototypeOf(ann.user));
  });

  it('shows no secret, whichever guard found it', async () => {
    const [rememberToken, apiToken] = [unique().padEnd(60, 'r'), unique()];
    const ann = await addUser(site, { rememberToken, apiToken });
    const browser = await app.login({ ...ann.credentials, remember: true });
    for (const [client, guard] of [
      [browser.copy(), 'web'],
      [browser.dropSession(), 'web'],
      [app.browser({ authorization: `Bearer ${apiToken}` }), 'legacy'],
    ] as const) {
      const { result: user } = await run(client, (auth) => auth.guard(guard).user());
      const shown = (await client.get(`/${guard}/me`)).text + inspect(user, { depth: 8 });
      expect(shown).toContain(ann.email);
      for (const secret of [HASH, rememberToken, apiToken]) expect(shown).not.toContain(secret);
      expect([user.password, user.rememberToken, user.apiToken]).toEqual([undefined, undefined, undefined]);
    }
  });

  it('is an object of its own for each request, down to its dates', async () => {
    const ann = await addUser(site, { name: 'Ann', verifiedAt: LONG_AGO });
    const browser = await app.login(ann.credentials);
    const load = async () => (await run(browser, (auth) => auth.user())).result;
    const [first, ...others] = await Promise.all(Array.from({ length: 6 }, load));
    first.name = 'Changed';
    first.verifiedAt.setTime(0);
    for (const other of [...others, await load()])
      expect([other.name, other.verifiedAt]).toEqual(['Ann', LONG_AGO]);
  });

  it('has one field changed by each write of ours, and keeps its updatedAt', async () => {
    const ann = await addUser(site, { apiToken: unique(), name: 'Ann' });
    const bob = await addUser(site);
    const bystander = await rowOf(site, bob.id);
    async function changedBy(work: () => Promise<unknown>) {
      const before = (await rowOf(site, ann.id))!;
      await work();
      const after = (await rowOf(site, ann.id))!;
      const names = Object.keys({ ...before, ...after }) as (keyof Fields)[];
      return names.filter((name) => inspect(before[name]) !== inspect(after[name]));
    }
    expect(await changedBy(() => app.login({ ...ann.credentials, remember: true }))).toEqual([
      'rememberToken',
    ]);
    expect(await changedBy(() => app.auth.revokeTokens(ann.user))).toEqual(['apiToken']);
    const stronger = await startOn(site, { hashing: { rounds: 5 } });
    expect(await changedBy(() => stronger.login(ann.credentials))).toEqual(['password']);
    // What the app has changed on the object is not ours to save.
    ann.user.name = 'Unsaved';
    const changed = await changedBy(() => app.auth.changePassword(ann.user, 'a-new-secret'));
    expect(changed.filter((name) => name !== 'rememberToken')).toEqual(['password']);
    expect(await rowOf(site, bob.id)).toEqual(bystander);
  });
});

describe('credentials', () => {
  it('are conditions on any field, and a typed address is forgiven its capitals and spaces', async () => {
    const userCode = unique();
    const { credentials, email } = await addUser(site, { userCode, role: 3 });
    for (const right of [
      { role: 3, active: true },
      { role: [2, 3] },
      { role: '3' },
      { email: ` ${email.toUpperCase()} ` },
    ])
      expect(await app.attempt({ ...credentials, ...right }), JSON.stringify(right)).toBe(302);
    expect(await app.attempt({ userCode, password: PASSWORD })).toBe(302);
    for (const wrong of [{ role: 2 }, { active: false }, { role: 'three' }])
      expect(await app.attempt({ ...credentials, ...wrong }), JSON.stringify(wrong)).toBe(401);
  });

  it.each([
    ['{ not: "" }', { not: '' }],
    ['{ contains: "@" }', { contains: '@' }],
    ['{ $ne: null }', { $ne: null }],
    ['{ $regex: "." }', { $regex: '.' }],
    ['[{ $ne: null }]', [{ $ne: null }]],
    ['null', null],
    ['undefined', undefined],
  ])('match nobody with %s', async (_, value) => {
    const name = unique();
    const { credentials } = await addUser(site, { name });
    const attempt = async (given: object) =>
      (await run(app.browser(), (auth) => auth.attempt({ ...given, password: PASSWORD }))).result;
    expect(await attempt({ name })).toBe(true);
    expect([
      await attempt({ name, email: value }),
      await attempt({ ...credentials, userCode: value }),
      await attempt({ ...credentials, tenant: value }),
    ]).toEqual([false, false, false]);
  });

  it.each(['actve', 'OR', '$comment', 'name.length', 'constructor'])(
    'get a 400 that names the unknown key %s',
    async (key) => {
      const { credentials } = await addUser(site);
      const reply = await app.browser().post('/login', { ...credentials, [key]: 'x' });
      expect([reply.status, reply.body.message]).toEqual([400, expect.stringContaining(key)]);
    },
  );

  it('that nobody typed admit no look-alike', async () => {
    const { email } = await addUser(site, { email: 'rene@example.test', userCode: 'rene' });
    async function holderOf(find: object) {
      const jwt = new SignJWT({ find }).setProtectedHeader({ alg: 'HS256' }).setExpirationTime('1h');
      return app.holderOf(await jwt.sign(Buffer.from(SECRET)), 'issued');
    }
    expect([await holderOf({ email }), await holderOf({ userCode: 'rene' })]).toEqual([email, email]);
    for (const userCode of ['RENE', 'rené', 'rene ', 'ｒene', 'ren_', 'r%'])
      expect(await holderOf({ userCode }), userCode).toBe(401);
    for (const other of ['rene@exämple.test', 'rené@example.test', 're\u200bne@example.test', `${email} `])
      expect(await holderOf({ email: other }), other).toBe(401);
  });
});

describe("the provider's options", () => {
  it('scope holds at login and on every request, whatever the credentials say', async () => {
    const scoped = await startWith({ scope: { active: true, role: [1, 2] } });
    const [ann, outsider] = [await addUser(site), await addUser(site, { role: 3 })];
    const browser = await scoped.login(ann.credentials);
    expect([await who(browser), await scoped.attempt(outsider.credentials)]).toEqual([ann.email, 401]);
    await site.update(ann.id, { active: false });
    expect([await who(browser), await scoped.attempt({ ...ann.credentials, active: false })]).toEqual([
      401, 401,
    ]);
  });

  it('caseInsensitive finds stored capitals, and reads no pattern', async () => {
    const forgiving = await startWith({ caseInsensitive: ['email'] });
    await addUser(site, { email: 'Mixed.Case@Example.test' });
    const attempt = (email: string) => forgiving.attempt({ email, password: PASSWORD });
    expect([await attempt('mixed.case@example.test'), await attempt('MIXED.CASE@EXAMPLE.TEST')]).toEqual([
      302, 302,
    ]);
    for (const pattern of [
      'mixed_case@example.test',
      'mixed%',
      'mixed.cas.@example.test',
      'mixed.*',
      'case@example.test',
    ])
      expect(await attempt(pattern), pattern).toBe(401);
  });

  it('a date in deletedAt makes a user nobody', async () => {
    const apiToken = unique();
    const ann = await addUser(site, { apiToken });
    const browser = await app.login(ann.credentials);
    const ways = async () => [
      await who(browser),
      await app.holderOf(apiToken, 'legacy'),
      await app.attempt(ann.credentials),
    ];
    expect(await ways()).toEqual([ann.email, ann.email, 302]);
    await site.update(ann.id, { deletedAt: LONG_AGO });
    expect(await ways()).toEqual([401, 401, 401]);
  });

  it('columns names other fields for the hash and for deletion', async () => {
    const renamed = await startWith({ columns: { password: 'apiToken', deletedAt: 'verifiedAt' } });
    const ann = await addUser(site, { password: null, apiToken: HASH });
    const browser = await renamed.login(ann.credentials);
    const { status, text } = await browser.get('/me');
    expect([status, text.includes(HASH)]).toEqual([200, false]);
    await site.update(ann.id, { verifiedAt: LONG_AGO });
    expect(await who(browser)).toBe(401);
  });

  it('columns names another field for the remember token, and turns deletion off', async () => {
    const renamed = await startWith({ columns: { rememberToken: 'apiToken', deletedAt: false } });
    const ann = await addUser(site, { deletedAt: LONG_AGO });
    const browser = await renamed.login({ ...ann.credentials, remember: true });
    expect(await who(browser.dropSession())).toBe(ann.email);
    const { apiToken, rememberToken } = (await rowOf(site, ann.id))!;
    expect([apiToken, rememberToken ?? null]).toEqual([expect.any(String), null]);
  });

  it.each([
    { scope: { nickname: 'x' } },
    { columns: { password: 'nickname' } },
    { caseInsensitive: ['nickname'] },
    { nickname: true },
  ])('%j stops start-up, which names what is unknown', async (options) => {
    await expect(startWith(options)).rejects.toThrow('nickname');
  });
});
