import { Controller, Get, Injectable, UseGuards } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { describe, expect, it, vi } from 'vitest';
import {
  Abilities,
  accessTokenGuard,
  AuthModule,
  AuthService,
  basicGuard,
  CurrentUser,
  requestGuard,
  sessionGuard,
  TokenAuthGuard,
  tokenGuard,
} from '../../src/index.js';
import { actingAs, fakeAuth } from '../../src/testing/index.js';
import { PROVIDERS, provideDataSource, run, startApp } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { SECRET } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import { seededDataSource } from '../support/users.js';

const guards = {
  web: sessionGuard({ provider: 'users' }),
  admin: sessionGuard({ provider: 'admins' }),
  api: accessTokenGuard({ provider: 'users' }),
  column: tokenGuard({ provider: 'users' }),
  basic: basicGuard({ provider: 'users' }),
  own: requestGuard(() => null),
};

@Controller()
class Shop {
  @Get('plain')
  plain(@CurrentUser() user: object) {
    return user;
  }

  @Get('stock')
  @UseGuards(TokenAuthGuard)
  @Abilities('stock:read')
  stock(@CurrentUser() user: object) {
    return user;
  }
}

const start = () => startApp({ auth: { guards, global: true }, module: { controllers: [Shop] } });

describe('actingAs', () => {
  it('passes the global guard of a testing module, even if called before init', async () => {
    const auth = { guards: { web: guards.web }, providers: { users: PROVIDERS.entity() }, secret: SECRET };
    const module = await Test.createTestingModule({
      imports: [provideDataSource(await seededDataSource()), AuthModule.forRoot({ ...auth, global: true })],
      controllers: [Shop],
    })
      .overrideGuard(TokenAuthGuard)
      .useValue({ canActivate: () => false })
      .compile();
    const headers = actingAs(module, 2);
    const app = module.createNestApplication({ forceCloseConnections: true });
    cleanUp(() => app.close());
    await app.listen(0, '127.0.0.1');
    expect(await new Browser(await app.getUrl(), headers).who('/plain')).toBe(2);
    expect(await new Browser(await app.getUrl()).who('/plain')).toBe(401);
  });

  it('acts on a guard of any kind, and on that guard only', async () => {
    const app = await start();
    for (const guard of Object.keys(guards)) {
      const browser = app.browser(actingAs(app.nest, { id: 77 }, { guard }));
      for (const other of Object.keys(guards))
        expect(await browser.who(`/${other}/me`), `${guard} on ${other}`).toBe(other === guard ? 77 : 401);
    }
  });

  it('keeps parallel requests apart, and leaves real logins alone', async () => {
    const app = await start();
    const actors = Array.from({ length: 20 }, (_, id) => app.browser(actingAs(app.nest, { id })));
    const browsers = [...actors, await app.login(), app.browser()];
    expect(await Promise.all(browsers.map((one) => one.who('/plain')))).toEqual([...actors.keys(), 1, 401]);
  });

  it('acts on two guards in one request, for AuthService too', async () => {
    const app = await start();
    const browser = app.browser({ ...actingAs(app.nest, 2), ...actingAs(app.nest, 1, { guard: 'admin' }) });
    const { result } = await run(browser, (auth) => Promise.all([auth.user(), auth.guard('admin').user()]));
    expect(result).toMatchObject([{ name: 'Bob' }, { email: 'root@example.test' }]);
  });

  it('looks an id up on each request', async () => {
    const app = await start();
    const browser = app.browser(actingAs(app.nest, 2));
    expect((await browser.get('/me')).text).not.toContain('password');
    expect(await browser.who()).toBe(2);
    await sql(app.dataSource, 'DELETE FROM users WHERE id = 2');
    expect(await browser.who()).toBe(401);
  });

  it('gives a token its abilities', async () => {
    const app = await start();
    const actor = (abilities?: string[]) => app.browser(actingAs(app.nest, 1, { guard: 'api', abilities }));
    expect(await actor().who('/stock')).toBe(1);
    expect(await actor(['stock:read']).who('/stock')).toBe(1);
    expect(await actor(['other']).who('/stock')).toBe(403);
    const { result } = await run(actor(['a']), (auth) => auth.guard('api').currentToken());
    expect(result).toMatchObject({ abilities: ['a'], expiresAt: null });
  });

  it('gives headers that mean nothing to another app, and cannot be made up', async () => {
    const [app, other] = [await start(), await start()];
    expect(await other.browser(actingAs(app.nest, 1)).who()).toBe(401);
    expect(await app.browser({ 'x-acting-as-web': '1' }).who()).toBe(401);
  });

  it('names what is wrong with a call, and refuses in production', async () => {
    const { nest } = await start();
    expect(() => actingAs(nest, null as never)).toThrow('needs a user or an id');
    expect(() => actingAs(nest, 1, { guard: 'nope' })).toThrow('has no guard "nope"');
    expect(() => actingAs(nest, 1, { guard: 'own' })).toThrow('Pass a user object');
    expect(() => actingAs(nest, 1, { abilities: [] })).toThrow('has no abilities');
    vi.stubEnv('NODE_ENV', 'production');
    expect(() => actingAs(nest, 1)).toThrow('is for tests');
    await expect(fakeAuth()).rejects.toThrow('is for tests');
  });
});

describe('fakeAuth', () => {
  const ann = () => ({ id: 1, email: 'ann@example.test', password: 'secret' });

  it('stands in for AuthService in a module without AuthModule', async () => {
    @Injectable()
    class Greeter {
      constructor(readonly auth: AuthService) {}
    }
    const user = ann();
    const module = await Test.createTestingModule({
      providers: [Greeter, { provide: AuthService, useValue: await fakeAuth({ user }) }],
    }).compile();
    const { auth } = module.get(Greeter);
    expect(await auth.user()).toBe(user);
    expect(await auth.for({}).id()).toBe(1);
    expect(await auth.guard('api').user()).toBeNull();
    expect(await (await fakeAuth()).guest()).toBe(true);
  });

  it('logs in, changes a password and logs out', async () => {
    const auth = await fakeAuth({ users: [ann()] });
    await expect(auth.userOrFail()).rejects.toMatchObject({ code: 'unauthenticated' });
    expect(await auth.attempt({ email: ann().email, password: 'wrong' })).toBe(false);
    expect(await auth.attempt({ password: 'secret' })).toBe(false);
    expect(await auth.attempt({ email: ann().email, password: 'secret' }, true)).toBe(true);
    expect(auth.intended('/home')).toBe('/home');
    await auth.changePassword(await auth.userOrFail(), 'another');
    expect(await auth.validate({ id: 1, password: 'another' })).toBe(true);
    expect(await auth.logins()).toMatchObject([{ current: true }]);
    await auth.logoutEverywhere();
    expect(await auth.user()).toBeNull();
    await auth.login({ id: 9 });
    expect(await auth.id()).toBe(9);
  });

  it('has the guards and abilities that it is given', async () => {
    const auth = await fakeAuth({
      user: ann(),
      guards: { app: 'token', staff: 'session' },
      abilities: ['a'],
    });
    expect([auth.name, await auth.can('a'), await auth.can('b')]).toEqual(['app', true, false]);
    expect(await auth.guard('staff').check()).toBe(false);
    await expect(fakeAuth({ abilities: ['a'] })).rejects.toThrow('Only a token has abilities');
    await expect(fakeAuth({ user: {} })).rejects.toThrow('needs an "id"');
    await expect(fakeAuth({ guards: {} })).rejects.toThrow('at least one guard');
  });
});
