// One instance of an app, for instances.spec.ts. It tells its parent its URL.
require('reflect-metadata');
const { Body, Controller, Get, Module, Post, UnauthorizedException } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { TypeOrmModule } = require('@nestjs/typeorm');
const { createClient } = require('redis');

const { build, database, redis, secret } = JSON.parse(process.argv[2]);
const { AuthModule, AuthService, databaseProvider, sessionGuard } = require(`${build}/index.js`);
const { redisStore } = require(`${build}/adapters/redis/index.js`);

let auth;

class Routes {
  async login({ remember, ...credentials }) {
    if (!(await auth.attempt(credentials, remember))) throw new UnauthorizedException();
  }
  logout() {
    return auth.logout();
  }
  me() {
    return auth.userOrFail();
  }
}
Controller()(Routes);
Body()(Routes.prototype, 'login', 0);
for (const [name, Verb] of Object.entries({ login: Post, logout: Post, me: Get })) {
  Verb(name)(Routes.prototype, name, Object.getOwnPropertyDescriptor(Routes.prototype, name));
}

async function main() {
  const client = redis && (await createClient({ url: redis.url }).connect());
  const authModule = AuthModule.forRoot({
    guards: { web: sessionGuard({ provider: 'users' }) },
    providers: { users: databaseProvider({ table: 'users' }) },
    hashing: { rounds: 4 },
    secret,
    store: client && redisStore({ client, prefix: redis.prefix, timeout: '30s' }),
  });
  class AppModule {}
  Module({ imports: [TypeOrmModule.forRoot(database), authModule], controllers: [Routes] })(AppModule);
  const app = await NestFactory.create(AppModule, { logger: ['error'] });
  auth = app.get(AuthService);
  await app.listen(0, '127.0.0.1');
  process.send(await app.getUrl());
}

process.on('disconnect', () => process.exit());
void main();
