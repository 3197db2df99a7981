import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { describe, expect, it } from 'vitest';
import type { AuthEvent } from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import { logs } from '../support/lifecycle.js';
import { ANN } from '../support/users.js';

@Injectable()
class Audit {
  logins: AuthEvent[] = [];
  all: AuthEvent[] = [];

  @OnEvent('auth.login')
  async login(event: AuthEvent) {
    await sleep(50);
    this.logins.push(event);
  }

  @OnEvent('auth.*')
  any(event: AuthEvent) {
    this.all.push(event);
  }

  @OnEvent('auth.logout', { suppressErrors: false })
  broken() {
    throw new Error('The audit log is full.');
  }
}

const start = (options?: object) =>
  startApp({ module: { imports: [EventEmitterModule.forRoot(options)], providers: [Audit] } });

describe('@OnEvent', () => {
  it.each([{}, { global: false }])('hears a login before the response leaves, with %j', async (options) => {
    const app = await start(options);
    await app.login();
    expect(app.nest.get(Audit).logins).toMatchObject([{ type: 'login', guard: 'web', user: { id: 1 } }]);
  });

  it('hears what AuthEvents hears, in the same order', async () => {
    const app = await start({ wildcard: true });
    const browser = await app.login();
    await run(browser, (auth) => auth.logoutOtherDevices(ANN.password));
    await browser.post('/logout');
    for (let tries = 0; tries < 6; tries++) await browser.post('/login', { ...ANN, password: 'wrong' });
    expect(app.nest.get(Audit).all).toEqual(app.events);
    expect(new Set(app.events.map(({ type }) => type)).size).toBe(8);
  });

  it('changes no outcome by throwing', async () => {
    const browser = await (await start()).login();
    expect([(await browser.post('/logout')).status, await browser.who()]).toEqual([200, 401]);
    expect(logs.lines.join()).toContain('The audit log is full.');
  });
});
