import { Controller, Get, Injectable, UseGuards, type CanActivate, type Type } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { Test, type TestingModuleBuilder } from '@nestjs/testing';
import { describe, expect, it } from 'vitest';
import {
  AccountsModule,
  EmailVerification,
  PasswordConfirmedGuard,
  VerifiedGuard,
} from '../../src/accounts/index.js';
import {
  Abilities,
  AuthGuard,
  AuthModule,
  entityProvider,
  GuestGuard,
  SessionAuthGuard,
  sessionGuard,
  TokenAuthGuard,
} from '../../src/index.js';
import { provideDataSource } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { SECRET } from '../support/environment.js';
import { cleanUp, logs } from '../support/lifecycle.js';
import { seededDataSource, User } from '../support/users.js';

function moduleWith(
  decorator: MethodDecorator,
  imports: Parameters<typeof Test.createTestingModule>[0]['imports'] = [],
) {
  @Controller()
  class Orders {
    @Get('orders') @decorator list() {
      return { id: 7 };
    }
  }
  return Test.createTestingModule({ imports, controllers: [Orders] }).setLogger(logs);
}

async function ask(builder: TestingModuleBuilder) {
  const app = (await builder.compile()).createNestApplication({ logger: logs });
  cleanUp(() => app.close().catch(() => undefined));
  await app.listen(0, '127.0.0.1');
  logs.lines.length = 0;
  return new Browser(await app.getUrl()).who('/orders');
}

/** Says yes to everything, and passes `instanceof`. */
function agreeable(token: unknown) {
  const target = typeof token === 'function' ? Object.create(token.prototype) : {};
  return new Proxy(target, { get: (_, key) => (key === 'then' ? undefined : async () => true) });
}

@Injectable()
class OwnGuard extends SessionAuthGuard {
  constructor(readonly reflector: Reflector) {
    super();
  }
}

const GUARDS: [string, Type<CanActivate>, string][] = [
  ['SessionAuthGuard', SessionAuthGuard, 'AuthModule'],
  ['TokenAuthGuard', TokenAuthGuard, 'AuthModule'],
  ['AuthGuard()', AuthGuard('web', 'api'), 'AuthModule'],
  ['GuestGuard', GuestGuard, 'AuthModule'],
  ['GuestGuard.for()', GuestGuard.for('admin'), 'AuthModule'],
  ['a subclass', OwnGuard, 'AuthModule'],
  ['VerifiedGuard', VerifiedGuard, 'AccountsModule'],
  ['PasswordConfirmedGuard', PasswordConfirmedGuard, 'AccountsModule'],
];

describe.each(GUARDS)('%s in a testing module without ours', (_, guard, missing) => {
  it('compiles, refuses a request, and says why', async () => {
    expect(await ask(moduleWith(UseGuards(guard)))).toBe(500);
    expect(logs.lines).toEqual([expect.stringContaining(`this app has no ${missing}`)]);
  });

  it('does not take an auto-mock for the module', async () => {
    expect(await ask(moduleWith(UseGuards(guard)).useMocker(agreeable))).toBe(500);
    expect(logs.lines).toEqual([expect.stringContaining(`this app has no ${missing}`)]);
  });

  it('can be overridden', async () => {
    const builder = moduleWith(UseGuards(guard))
      .overrideGuard(guard)
      .useValue({ canActivate: () => true });
    expect(await ask(builder)).toBe(7);
  });
});

it('refuses for @Abilities alone', async () => {
  expect(await ask(moduleWith(Abilities('orders')).useMocker(agreeable))).toBe(500);
});

it('takes no auto-mock for an email verification that is off', async () => {
  const imports = [
    provideDataSource(await seededDataSource()),
    AuthModule.forRoot({
      guards: { web: sessionGuard({ provider: 'users' }) },
      providers: { users: entityProvider({ entity: User }) },
      secret: SECRET,
    }),
    AccountsModule.forRoot(),
  ];
  const builder = moduleWith(UseGuards(VerifiedGuard), imports).useMocker((token) =>
    token === EmailVerification ? agreeable(token) : undefined,
  );
  await expect(ask(builder)).rejects.toThrow('is off, but a route uses VerifiedGuard');
});
