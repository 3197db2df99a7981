import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { UnauthorizedException } from '@nestjs/common';
import { SECRET } from './shared.mjs';

/** Both releases as CommonJS, which is what a new Nest app loads. */
function loaderOf(firstRelease) {
  const script = fileURLToPath(new URL('../../scripts/build-first-release.mjs', import.meta.url));
  const root = firstRelease ? execFileSync(process.execPath, [script], { encoding: 'utf8' }).trim() : '../..';
  const require = createRequire(import.meta.url);
  const { exports } = require(`${root}/package.json`);
  return (entry) => require(`${root}/${entry === '.' ? 'dist/index.js' : exports[entry].require}`);
}

function accountsWithOrganizations(load) {
  return load('./accounts').AccountsModule.forRoot({
    login: false,
    appUrl: 'https://app.example',
    mail: { transport: { sendMail() {} }, from: 'app@app.example' },
    features: [load('./organizations').organizations()],
  });
}

export async function define({
  openLayer,
  store,
  redis,
  keyPrefix,
  tablePrefix,
  cost,
  tokens,
  firstRelease,
  members,
}) {
  const load = loaderOf(firstRelease);
  const { AuthModule, AuthService, SessionAuthGuard, TokenAuthGuard, ...helpers } = load('.');
  const { jwtGuard, sessionGuard, sqlStore } = helpers;
  const stores = {
    redis: () => load('./redis').redisStore({ client: redis, prefix: keyPrefix }),
    sql: () => sqlStore({ prefix: tablePrefix }),
    default: () => undefined,
  };
  const layer = await openLayer();
  let auth;
  return {
    imports: [
      ...(layer.imports ?? []),
      AuthModule.forRoot({
        guards: tokens
          ? { jwt: jwtGuard({ provider: 'users', expiresIn: '1d' }) }
          : { web: sessionGuard({ provider: 'users' }) },
        providers: { users: layer.provider(load) },
        secret: SECRET,
        store: stores[store](),
        hashing: { rounds: cost },
      }),
      ...(members ? [accountsWithOrganizations(load)] : []),
    ],
    guard: [
      tokens ? TokenAuthGuard : SessionAuthGuard,
      members ? load('./organizations').MemberGuard : [],
    ].flat(),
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
