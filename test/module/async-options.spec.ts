import { generateKeyPairSync } from 'node:crypto';
import { Controller, Get, Module } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { SignJWT } from 'jose';
import { describe, expect, it } from 'vitest';
import {
  AuthModule,
  AuthService,
  CurrentUser,
  databaseProvider,
  entityProvider,
  issuerGuard,
  jwtGuard,
  requestGuard,
  sessionGuard,
  type AuthAsyncSettings,
  type AuthModuleAsyncOptions,
  type DatabaseProviderOptions,
} from '../../src/index.js';
import { provideDataSource, serve, startApp } from '../support/app.js';
import { Browser, PAGE } from '../support/browser.js';
import { sql } from '../support/database.js';
import { SECRET } from '../support/environment.js';
import { logs } from '../support/lifecycle.js';
import { Routes, routesOf } from '../support/routes.js';
import { ANN, BOB, seededDataSource, User } from '../support/users.js';

async function start(late: AuthAsyncSettings, given: Partial<AuthModuleAsyncOptions> = {}, isDefault = true) {
  const dataSource = await seededDataSource();
  const options: AuthModuleAsyncOptions = {
    guards: { web: sessionGuard({ provider: 'users' }), jwt: jwtGuard({ provider: 'users' }) },
    providers: { users: entityProvider({ entity: User }) },
    secret: SECRET,
    hashing: { rounds: 4 },
    useFactory: () => late,
    ...given,
  };
  const { nest, url } = await serve({
    imports: [...(isDefault ? [provideDataSource(dataSource)] : []), AuthModule.forRootAsync(options)],
    controllers: [Routes, ...Object.keys(options.guards).map(routesOf)],
  });
  const browser = (headers?: Record<string, string>) => new Browser(url, headers);
  const login = async (body: object, headers = {}) => (await browser(headers).post('/login', body)).status;
  return { dataSource, browser, login, auth: nest.get<AuthService<any>>(AuthService) };
}

const newKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;

describe('guardOptions', () => {
  it("gives a jwtGuard its key from ConfigService, beside the guard's own options", async () => {
    const JWT_KEY = newKey().export({ type: 'pkcs8', format: 'pem' });
    const app = await start(
      {},
      {
        guards: {
          web: sessionGuard({ provider: 'users' }),
          jwt: jwtGuard({ provider: 'users', expiresIn: '5m' }),
        },
        imports: [ConfigModule.forRoot({ ignoreEnvFile: true, load: [() => ({ JWT_KEY })] })],
        inject: [ConfigService],
        useFactory: (config: ConfigService) => ({
          guardOptions: { jwt: { keys: config.getOrThrow('JWT_KEY') } },
        }),
      },
    );
    const { accessToken, expiresIn } = await app.auth.guard('jwt').grant({ id: 1 });
    expect([expiresIn, app.auth.guard('jwt').jwks().keys[0]!.alg]).toEqual([300, 'ES256']);
    expect(await app.browser({ authorization: `Bearer ${accessToken}` }).who('/jwt/me')).toBe(1);
  });

  it('may be the only source of a required option', async () => {
    const guards = { web: sessionGuard({ provider: 'users' }), idp: issuerGuard({ provider: 'users' }) };
    await expect(start({}, { guards })).rejects.toThrow('"guards.idp.user" must be a function');
    const app = await start(
      { guardOptions: { idp: { secret: SECRET, user: ({ sub }) => ({ email: sub }) } } },
      { guards },
    );
    const token = await new SignJWT({ sub: BOB.email })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('1m')
      .sign(Buffer.from(SECRET));
    expect(await app.browser({ authorization: `Bearer ${token}` }).who('/idp/me')).toBe(2);
  });

  it('wins over a direct option, in this app only', async () => {
    const guards = { web: sessionGuard({ provider: 'users', loginUrl: '/login' }) };
    const apps = [
      await start({ guardOptions: { web: { loginUrl: '/enter' } } }, { guards }),
      await start({}, { guards }),
    ];
    const replies = await Promise.all(apps.map((app) => app.browser().get('/me', PAGE)));
    expect(replies.map(({ headers }) => headers.location)).toEqual(['/enter', '/login']);
  });

  it('replaces a JWK whole', async () => {
    const [old, next] = [
      { ...newKey().export({ format: 'jwk' }), kid: 'old' },
      newKey().export({ format: 'jwk' }),
    ];
    const guards = {
      jwt: jwtGuard({ provider: 'users', keys: old }),
      web: sessionGuard({ provider: 'users' }),
    };
    const [key] = (await start({ guardOptions: { jwt: { keys: next } } }, { guards })).auth.jwks().keys;
    expect([key!.x, key!.kid === 'old']).toEqual([next.x, false]);
  });
});

describe('providerOptions', () => {
  it('adds to a scope and to columns, and drops none of their members', async () => {
    const users = entityProvider({ entity: User, scope: { active: 1 }, columns: { deletedAt: false } });
    const app = await start(
      { providerOptions: { users: { scope: { role: 1 }, columns: { password: 'password' } } } },
      { providers: { users } },
    );
    await sql(app.dataSource, "UPDATE users SET deleted_at = '2020-01-01'");
    expect([await app.login(ANN), await app.login(BOB)]).toEqual([302, 401]);
    await sql(app.dataSource, 'UPDATE users SET active = 0');
    expect(await app.login(ANN)).toBe(401);
  });

  it('may name the table and the database, where the default store then goes', async () => {
    const dataSource = await seededDataSource();
    const providers = { users: databaseProvider({} as DatabaseProviderOptions) };
    const app = await start(
      { providerOptions: { users: { table: 'users', dataSource } } },
      { providers },
      false,
    );
    expect(await app.login(ANN)).toBe(302);
    expect(await sql(dataSource, 'SELECT * FROM auth_records')).not.toEqual([]);
  });

  it('may keep tenants apart, which the checks at start-up then see', async () => {
    const providerOptions = { users: { tenantColumn: 'user_code' } };
    await expect(start({ providerOptions })).rejects.toThrow('needs the "tenant" option');
    const app = await start({ providerOptions, tenant: (request) => request.header('x-tenant') });
    expect([
      await app.login(ANN, { 'x-tenant': 'U001' }),
      await app.login(ANN, { 'x-tenant': 'U002' }),
    ]).toEqual([302, 401]);
    expect(logs.lines.join()).not.toContain('same users in every tenant');
  });
});

describe('start-up', () => {
  class Scope {
    role = 1;
  }
  const given = {
    guards: {
      web: sessionGuard({ provider: 'users' }),
      jwt: jwtGuard({ provider: 'users' }),
      key: requestGuard(() => null),
      own: { useValue: { user: () => null } },
    },
    providers: {
      users: entityProvider({ entity: User, scope: { active: 1 } }),
      ldap: {
        useValue: {
          retrieveById: () => null,
          retrieveByCredentials: () => null,
          validateCredentials: () => false,
        },
      },
    },
  };

  it.each([
    [{ guardOptions: { jtw: {} } }, '"guardOptions.jtw" is no guard. Use one of: web, jwt, key, own.'],
    [{ providerOptions: { constructor: {} } }, '"providerOptions.constructor" is no provider'],
    [{ guardOptions: { key: {} } }, '"guardOptions.key" names a guard of your own'],
    [{ guardOptions: { own: {} } }, '"guardOptions.own" names a guard of your own'],
    [{ providerOptions: { ldap: {} } }, '"providerOptions.ldap" names a provider of your own'],
    [{ guardOptions: { web: { provider: 'ldap' } } }, '"guardOptions.web.provider" must be known before'],
    [{ guardOptions: { jwt: { key: 'x' } } }, '"guards.jwt.key" is no option'],
    [{ guardOptions: { jwt: undefined } }, '"guardOptions.jwt" must be a plain object'],
    [{ guardOptions: [] }, '"guardOptions" must be an object'],
    [{ guardOptions: { jwt: { keys: undefined } } }, '"guardOptions.jwt.keys" is undefined'],
    [{ guardOptions: { jwt: { refresh: { singleUse: undefined } } } }, 'jwt.refresh.singleUse" is undefined'],
    [{ providerOptions: { users: { scope: null } } }, '"providerOptions.users.scope" is null'],
    [{ providerOptions: { users: { scope: new Scope() } } }, 'only if both are plain objects'],
  ])('stops at %j', async (late, message) => {
    await expect(start(late as AuthAsyncSettings, given)).rejects.toThrow(message);
  });

  it('says where guardOptions belongs', async () => {
    await expect(startApp({ auth: { guardOptions: {} } as object })).rejects.toThrow(
      'belongs in what the factory',
    );
  });
});

describe('global in forRootAsync', () => {
  it.each([
    ['comes from the factory as a list', { global: ['web', 'jwt'] }, {}],
    ['stays on if the factory gives undefined', { global: undefined }, { global: ['web', 'jwt'] }],
  ])('%s', async (_, late, given) => {
    @Controller()
    class Plain {
      @Get('plain') plain(@CurrentUser() user: object) {
        return user;
      }
    }
    @Module({ controllers: [Plain] })
    class Shop {}
    const app = await start(late, { ...given, imports: [Shop] });
    const { accessToken } = await app.auth.guard('jwt').grant({ id: 2 });
    const browsers = [app.browser(), app.browser({ authorization: `Bearer ${accessToken}` })];
    expect(await Promise.all(browsers.map((one) => one.who('/plain')))).toEqual([401, 2]);
  });
});
