import { Controller, Get, Inject, Injectable, Module, Scope, UseGuards } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ObjectId } from 'bson';
import session from 'express-session';
import { Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import {
  AuthGuard,
  AuthModule,
  AuthService,
  databaseProvider,
  entityProvider,
  EntityUserProvider,
  Hasher,
  InjectGuard,
  InjectUserProvider,
  memoryStore,
  SessionGuard,
  sessionGuard,
  sqlStore,
  TokenAuthGuard,
  tokenGuard,
} from '../../src/index.js';
import { provideDataSource, run, serve, startApp } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { SECRET } from '../support/environment.js';
import { logs } from '../support/lifecycle.js';
import { Routes } from '../support/routes.js';
import { ANN, hashOf, seed, seededDataSource, User } from '../support/users.js';
import { getDataSourceToken } from '@nestjs/typeorm';

const guards = { web: sessionGuard({ provider: 'users' }) };
const withUsers = (users: unknown) => ({ guards, providers: { users } });
const withWeb = (options: object) => ({ guards: { web: sessionGuard({ provider: 'users', ...options }) } });

@Entity()
class Stray {
  @PrimaryColumn('int') id!: number;
}

describe('a wrong configuration stops start-up and names the fix', () => {
  it.each<[any, RegExp]>([
    [{ guards: {} }, /"guards" is empty/],
    [withWeb({ provider: 'usres' }), /unknown provider "usres".*users, admins/],
    [{ default: 'wbe' }, /unknown guard "wbe".*web, admin/],
    [{ guards: { web: { useValue: {} } } }, /"guards.web" is no guard.*user\(request\)/],
    [{ guards: { 'a b': guards.web } }, /"guards.a b" needs a name/],
    [withUsers(User), /"providers.users" is no definition.*entityProvider/],
    [withUsers({ useValue: { retrieveById() {} } }), /Add retrieveByCredentials, validateCredentials/],
    [withUsers(entityProvider({ entity: Stray })), /Stray is not in the DataSource.*"entities"/],
    [withUsers(entityProvider({ entity: User, dataSource: 'legacy' })), /DataSource named "legacy"/],
    [withUsers(entityProvider({ entity: User, relations: ['rolls'] })), /relations.*rolls/],
    [withUsers(databaseProvider({ table: 'people' })), /no table "people".*migrations/],
    [
      withUsers(databaseProvider({ table: 'users', columns: { password: 'pw' } })),
      /no column "pw".*"columns.password".*email/,
    ],
    [withUsers(databaseProvider({ table: 'users', scope: { actve: 1 } })), /no column "actve".*"scope"/],
    [
      withUsers(databaseProvider({ table: 'users', scope: { active: undefined } })),
      /scope.active" matches nobody.*IsNull/,
    ],
    [
      withUsers(databaseProvider({ table: 'users', scopes: {} } as any)),
      /"providers.users.scopes" is no option.*scope/,
    ],
    [
      { guards: { ...guards, api: tokenGuard({ provider: 'admins' }) } },
      /"guards.api" finds no column "api_token"/,
    ],
    [withWeb({ idleTimeout: '2 fortnights' }), /"guards.web.idleTimeout" is no duration/],
    [withWeb({ laravel: { appKey: 'base64:short' } }), /appKey.*APP_KEY/],
    [{ secret: 'short' }, /"secret".*32 bytes/],
    [{ secret: [] }, /"secret".*32 bytes/],
    [{ hashing: { rounds: '12' } }, /"hashing.rounds" must be a whole number/],
    [{ throttle: { limit: 0 } }, /"throttle.limit"/],
    [{ csrf: { trustedOrigins: ['*.example'] } }, /trustedOrigins.*whole origins/],
    [{ store: new session.MemoryStore() }, /"session.store"/],
    [{ store: sqlStore({ prefix: 'a;b' }) }, /"store.prefix"/],
    [{ globl: true }, /"globl" is no option.*global/],
  ])('case %#', async (auth, message) => {
    await expect(startApp({ auth })).rejects.toThrow(message);
  });

  it.each([
    [AuthGuard('wbe'), /no guard "wbe"/],
    [TokenAuthGuard, /none for TokenAuthGuard/],
  ])('also for a route guard that has nothing to ask (%#)', async (guard, message) => {
    @Controller()
    class Guarded {
      @Get('x') @UseGuards(guard) x() {}
    }
    await expect(startApp({ module: { controllers: [Guarded] } })).rejects.toThrow(message);
  });

  it('in production, without a secret or with memoryStore', async () => {
    vi.stubEnv('NODE_ENV', 'production').stubEnv('AUTH_SECRET', '');
    await expect(startApp({ auth: { secret: undefined } })).rejects.toThrow(
      /required in production.*AUTH_SECRET/,
    );
    await expect(startApp({ auth: { store: memoryStore() } })).rejects.toThrow(/memoryStore.*sqlStore/);
    vi.stubEnv('AUTH_SECRET', SECRET);
    expect(await (await (await startApp({ auth: { secret: undefined } })).login()).who()).toBe(1);
  });

  it('for a provider that injects something request-scoped', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Tenant {
      constructor(@Inject(REQUEST) readonly request: unknown) {}
    }
    @Module({ providers: [Tenant], exports: [Tenant] })
    class Tenants {}
    @Injectable()
    class PerTenant {
      constructor(readonly tenant: Tenant) {}
    }
    const auth: any = { imports: [Tenants], ...withUsers({ useClass: PerTenant }) };
    await expect(startApp({ auth })).rejects.toThrow(/"providers.users" is request-scoped/);
  });
});

describe('the module', () => {
  it('warns and goes on without a secret in development', async () => {
    vi.stubEnv('AUTH_SECRET', '');
    expect(await (await (await startApp({ auth: { secret: undefined } })).login()).who()).toBe(1);
    expect(logs.lines).toEqual([expect.stringContaining('No secret is set')]);
  });

  it('makes guards and providers injectable, and takes settings from a factory', async () => {
    @Module({ providers: [{ provide: 'config', useValue: { secret: SECRET } }], exports: ['config'] })
    class Config {}
    @Injectable()
    class Consumer {
      constructor(
        @InjectGuard('web') readonly guard: SessionGuard,
        @InjectUserProvider('users') readonly users: unknown,
      ) {}
    }
    @Controller()
    class Plain {
      @Get('plain') plain() {}
    }
    const auth = AuthModule.forRootAsync({
      guards,
      providers: { users: entityProvider({ entity: User }) },
      imports: [Config],
      inject: ['config'],
      useFactory: async (config: { secret: string }) => ({
        secret: config.secret,
        global: true,
        hashing: { rounds: 4 },
      }),
    });
    const { nest, url } = await serve({
      imports: [provideDataSource(await seededDataSource()), auth],
      controllers: [Routes, Plain],
      providers: [Consumer],
    });
    const { guard, users } = nest.get(Consumer);
    expect([guard.constructor, users?.constructor]).toEqual([SessionGuard, EntityUserProvider]);
    const browser = new Browser(url);
    expect([
      (await browser.get('/plain')).status,
      (await run(browser, () => guard.attempt(ANN))).result,
      (await browser.get('/plain')).status,
    ]).toEqual([401, true, 200]);
  });

  it.each([undefined, 'legacy'])(
    'finds the DataSource of TypeOrmModule named %s, for users and for its store',
    async (name) => {
      const typeOrm = TypeOrmModule.forRoot({
        name,
        type: 'sqljs',
        autoLoadEntities: true,
        synchronize: true,
      });
      const app = await startApp({
        dataSource: null,
        auth: { guards, providers: { users: entityProvider({ entity: User, dataSource: name }) } },
        module: { imports: [typeOrm, TypeOrmModule.forFeature([User], name)] },
        before: (nest) => seed(nest.get(getDataSourceToken(name))),
      });
      expect(await (await app.login()).who()).toBe(1);
    },
  );

  it('runs without a DataSource on a provider of its own, with ObjectIds and no optional method', async () => {
    const ann = { id: new ObjectId(), email: ANN.email, password: hashOf(ANN.password) };
    const asked: unknown[] = [];
    @Injectable()
    class Directory {
      constructor(
        private readonly hasher: Hasher,
        readonly auth: AuthService,
      ) {}
      retrieveById = (id: any) => (ann.id.equals(id) ? { ...ann } : undefined);
      retrieveByCredentials = ({ email }: any) => (
        asked.push(email),
        email === ann.email ? { ...ann } : undefined
      );
      validateCredentials = (user: any, { password }: any) => this.hasher.verify(password, user.password);
    }
    const app = await startApp({
      dataSource: null,
      auth: { guards, providers: { users: { useClass: Directory } }, store: memoryStore() },
    });
    for (const email of [undefined, null, { $ne: '' }])
      expect((await app.browser().post('/login', { ...ANN, email })).status).toBe(401);
    expect(asked).toEqual([]);
    const browser = await app.login({ ...ANN, remember: true });
    expect([await browser.who(), await browser.dropSession().who()]).toEqual([
      ann.id.toHexString(),
      ann.id.toHexString(),
    ]);
    ann.password = hashOf('changed');
    expect(await browser.who()).toBe(401);
  });
});
