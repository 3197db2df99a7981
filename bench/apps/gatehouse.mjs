import { UnauthorizedException } from '@nestjs/common';
import {
  AuthModule,
  AuthService,
  entityProvider,
  SessionAuthGuard,
  sessionGuard,
  sqlStore,
} from '../../dist/esm/index.js';
import { redisStore } from '../../dist/esm/store/redis/index.js';
import { SECRET, typeOrm, User } from './shared.mjs';

export function define({ postgresUrl, store, redis, keyPrefix, tablePrefix, cost }) {
  let auth;
  return {
    imports: [
      typeOrm(postgresUrl),
      AuthModule.forRoot({
        guards: { web: sessionGuard({ provider: 'users' }) },
        providers: { users: entityProvider({ entity: User }) },
        secret: SECRET,
        store:
          store === 'redis'
            ? redisStore({ client: redis, prefix: keyPrefix })
            : sqlStore({ prefix: tablePrefix }),
        hashing: { rounds: cost },
      }),
    ],
    guard: SessionAuthGuard,
    async logIn({ body: { email, password } }) {
      if (!(await auth.attempt({ email, password }))) throw new UnauthorizedException();
    },
    setUp(app) {
      auth = app.get(AuthService);
    },
  };
}
