import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { UnauthorizedException } from '@nestjs/common';
import { SECRET, typeOrm, User } from './shared.mjs';

/** Both releases as CommonJS, which is what a new Nest app loads. */
function load(firstRelease) {
  const script = fileURLToPath(new URL('../../scripts/build-first-release.mjs', import.meta.url));
  const root = firstRelease ? execFileSync(process.execPath, [script], { encoding: 'utf8' }).trim() : '../..';
  const require = createRequire(import.meta.url);
  const redis = require(`${root}/package.json`).exports['./redis'].require;
  return { ...require(`${root}/dist/index.js`), ...require(`${root}/${redis}`) };
}

export function define({ postgresUrl, store, redis, keyPrefix, tablePrefix, cost, tokens, firstRelease }) {
  const { AuthModule, AuthService, SessionAuthGuard, TokenAuthGuard, ...helpers } = load(firstRelease);
  const { entityProvider, jwtGuard, redisStore, sessionGuard, sqlStore } = helpers;
  let auth;
  return {
    imports: [
      typeOrm(postgresUrl),
      AuthModule.forRoot({
        guards: tokens
          ? { jwt: jwtGuard({ provider: 'users', expiresIn: '1d' }) }
          : { web: sessionGuard({ provider: 'users' }) },
        providers: { users: entityProvider({ entity: User }) },
        secret: SECRET,
        store:
          store === 'redis'
            ? redisStore({ client: redis, prefix: keyPrefix })
            : sqlStore({ prefix: tablePrefix }),
        hashing: { rounds: cost },
      }),
    ],
    guard: tokens ? TokenAuthGuard : SessionAuthGuard,
    async logIn({ body: { email, password } }) {
      const result = await (tokens
        ? auth.attemptGrant({ email, password })
        : auth.attempt({ email, password }));
      if (!result) throw new UnauthorizedException();
      return result;
    },
    setUp(app) {
      auth = app.get(AuthService);
    },
  };
}
