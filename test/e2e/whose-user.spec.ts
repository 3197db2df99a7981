import { Controller, Inject, Post, UseGuards } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { accessTokenGuard, AuthGuard, AuthService, jwtGuard } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { recordQueries, sql } from '../support/database.js';
import { supportGuards } from '../support/impersonation.js';
import { ANN, BOB, hashOf, ROOT } from '../support/users.js';

const ann = { id: 1, email: ANN.email, name: 'Ann' };
const bob = { id: 2, email: BOB.email, name: 'Bob' };
const root = { id: 1, email: ROOT.email };

const CALLS = {
  login: [],
  impersonate: [],
  logoutEverywhere: [],
  logins: [],
  changePassword: ['new-secret'],
  grant: [],
  issue: [{ name: 'cli' }],
  tokens: [],
  revoke: ['1'],
  revokeTokens: [],
  forgetUser: [],
};
const METHODS = Object.keys(CALLS) as (keyof typeof CALLS)[];

async function start() {
  const guards = {
    ...supportGuards(),
    adminApi: accessTokenGuard({ provider: 'admins' }),
    adminApp: jwtGuard({ provider: 'admins' }),
  };
  let work: (auth: any) => Promise<unknown>;

  @Controller()
  class StaffRoutes {
    constructor(@Inject(AuthService) private readonly auth: AuthService) {}

    @Post('staff')
    @UseGuards(AuthGuard('admin'))
    act() {
      return work(this.auth).then(
        () => ({ error: null }),
        (error) => ({ error: error.message }),
      );
    }
  }

  const app = await startApp({ auth: { guards }, module: { controllers: [StaffRoutes] } });
  const admin = await app.login({ ...ROOT, guard: 'admin' });
  /** The message of what `given` throws behind the admins' route guard, or `null`. */
  const asAdmin = async (given: typeof work) => {
    work = given;
    return (await admin.post('/staff')).body.error;
  };
  return { ...app, admin, asAdmin };
}

describe('a user of another provider', () => {
  it.each(METHODS)(
    'is refused by %s behind the admins’ guard, and the admin with that id is left alone',
    async (method) => {
      const app = await start();
      for (const member of [ann, bob]) {
        const message = await app.asAdmin((auth) => auth[method](member, ...CALLS[method]));
        expect(message).toContain(`auth.guard('web').${method}(`);
      }
      expect([await app.admin.who('/admin/me'), await app.auth.guard('admin').validate(ROOT)]).toEqual([
        1,
        true,
      ]);
    },
  );

  it.each(METHODS)('is refused by %s on the default guard', async (method) => {
    const { auth } = await start();
    await expect((auth as any)[method](root, ...CALLS[method])).rejects.toThrow(
      `auth.guard('admin').${method}(`,
    );
  });

  it('is not mistaken for the admin with that id once their row is deleted', async () => {
    const app = await start();
    await sql(app.dataSource, 'DELETE FROM users WHERE id = 1');
    expect(await app.asAdmin((auth) => auth.forgetUser(ann))).toContain('auth.guard(name).forgetUser(');
    expect(await app.admin.who('/admin/me')).toBe(1);
  });

  it('is taken once the guard is named', async () => {
    const app = await start();
    const member = await app.login();
    expect(await app.asAdmin((auth) => auth.guard('web').forgetUser(ann))).toBeNull();
    expect([await member.who(), await app.admin.who('/admin/me')]).toEqual([401, 1]);
  });
});

describe('a user of the guard’s own provider', () => {
  it.each([
    ['as stored', root],
    ['as a bare id', { id: 1 }],
    ['with an address that has changed since', { id: 1, email: 'former@example.test' }],
  ])('is taken %s', async (_, user) => {
    const app = await start();
    expect(await app.asAdmin((auth) => auth.logoutEverywhere(user))).toBeNull();
    expect(await app.admin.who('/admin/me')).toBe(401);
  });

  it('is taken if a member has the same id and address, also after their deletion', async () => {
    const app = await start();
    const twin = { id: 1, email: ANN.email };
    await sql(app.dataSource, 'UPDATE admins SET email = ?', ANN.email);
    expect(await app.asAdmin((auth) => auth.logins(twin))).toBeNull();
    const leave = async (auth: any) => {
      const own = await auth.user();
      await sql(app.dataSource, 'DELETE FROM admins');
      await auth.forgetUser(own);
    };
    expect(await app.asAdmin(leave)).toBeNull();
    expect(await app.auth.guard('admin').logins(twin)).toEqual([]);
  });

  it.each([
    ['deleted', 'DELETE FROM users WHERE id = 2'],
    ['made anonymous', "UPDATE users SET email = 'gone', name = 'gone' WHERE id = 2"],
  ])('is forgotten on the default guard after their row was %s', async (_, statement) => {
    const app = await start();
    await app.login(BOB);
    await sql(app.dataSource, 'INSERT INTO admins VALUES (2, ?, ?)', 'second@example.test', hashOf('x'));
    await sql(app.dataSource, statement);
    await app.auth.forgetUser(bob);
    expect(await app.auth.logins({ id: 2 })).toEqual([]);
  });

  it('costs no read of the other table', async () => {
    const app = await start();
    const queries = recordQueries(app.dataSource);
    await app.auth.logoutEverywhere(ann);
    expect(queries.length).toBeGreaterThan(0);
    expect(queries.filter((query) => query.includes('admins'))).toEqual([]);
  });
});
