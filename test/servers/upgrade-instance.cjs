// One instance of an app, of either release, for upgrade.spec.ts. It tells its parent its URL.
require('reflect-metadata');
const { setTimeout: sleep } = require('node:timers/promises');
const { Body, Controller, Get, Module, Post, UseGuards } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { TypeOrmModule } = require('@nestjs/typeorm');
const { createClient } = require('redis');
const { DataSource } = require('typeorm');

const { build, isOld, database, store, secret, lastingCopies, diesAtWrite } = JSON.parse(process.argv[2]);
const core = require(`${build}/index.js`);
const { AccountsModule, TwoFactor } = require(`${build}/accounts/index.js`);
const { redisStore } = require(`${build}/${isOld ? 'store' : 'adapters'}/redis/index.js`);

let auth, twoFactor;

const actions = {
  issue: (user) => auth.guard('api').issue(user, { name: 'cli' }),
  revoke: (user, id) => auth.guard('api').revoke(user, id),
  turnOn: (user, key) => twoFactor.import(user, key),
  turnOff: (user) => twoFactor.disable(user),
  isOn: (user) => twoFactor.isEnabled(user),
  spend: (user, code) => twoFactor.verify(user, { recovery_code: code }),
};

class Routes {
  async act({ action, id, argument }) {
    return { result: await actions[action]({ id }, argument) };
  }
  api() {
    return auth.guard('api').userOrFail();
  }
}
const method = (name) => [Routes.prototype, name, Object.getOwnPropertyDescriptor(Routes.prototype, name)];
Controller()(Routes);
Body()(Routes.prototype, 'act', 0);
Post('act')(...method('act'));
Get('api')(...method('api'));
UseGuards(core.AuthGuard('api'))(...method('api'));

/** As with a large store: the sweep is slow, and goes on beside the requests. */
function stretchSweep() {
  const { Upgrades } = require(`${build}/upgrade/upgrades.js`);
  const { Sweep } = require(`${build}/upgrade/sweep.js`);
  const { Intake } = require(`${build}/upgrade/intake.js`);
  const [start, run, settle] = [
    Reflect.get(Upgrades.prototype, 'start'),
    Reflect.get(Sweep.prototype, 'run'),
    Reflect.get(Intake.prototype, 'settle'),
  ];
  let writes = 0;
  Upgrades.prototype.start = async function (open) {
    void start.call(this, open);
  };
  Sweep.prototype.run = async function (...args) {
    await run.apply(this, args);
    process.send('swept');
  };
  Intake.prototype.settle = function (kind, id, inTurn) {
    const slowly = (write) =>
      inTurn(async () => {
        await sleep(5);
        if (++writes === diesAtWrite)
          setTimeout(() => process.kill(process.pid, 'SIGKILL'), Math.random() * 8);
        return write();
      });
    return settle.call(this, kind, id, inTurn && slowly);
  };
}

async function openStore() {
  if (store.database) return core.sqlStore({ dataSource: await new DataSource(store.database).initialize() });
  const client = await createClient({ url: store.url }).connect();
  return redisStore({ client, prefix: store.prefix, timeout: '30s' });
}

async function main() {
  if (!isOld) stretchSweep();
  const imports = [
    TypeOrmModule.forRoot(database),
    core.AuthModule.forRoot({
      guards: {
        web: core.sessionGuard({ provider: 'users' }),
        api: core.accessTokenGuard({ provider: 'users' }),
      },
      providers: { users: core.databaseProvider({ table: 'users' }) },
      hashing: { rounds: 4 },
      secret,
      store: await openStore(),
      lastingCopies,
    }),
    AccountsModule.forRoot({
      appUrl: 'https://app.example',
      mail: { transport: { sendMail() {} }, from: 'app@app.example' },
      twoFactor: true,
      throttle: { codes: { limit: 1000 }, codesPerDay: { limit: 1000 } },
    }),
  ];
  class AppModule {}
  Module({ imports, controllers: [Routes] })(AppModule);
  const app = await NestFactory.create(AppModule, { logger: ['error'] });
  [auth, twoFactor] = [app.get(core.AuthService), app.get(TwoFactor)];
  await app.listen(0, '127.0.0.1');
  process.send({ url: await app.getUrl() });
}

process.on('disconnect', () => process.exit());
void main();
