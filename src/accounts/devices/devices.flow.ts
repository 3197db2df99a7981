import { Injectable } from '@nestjs/common';
import { PasswordConfirmation } from '../confirmation/password-confirmation.js';
import type { Reply } from '../http/action.js';
import { routesOf, type UserContext } from '../http/route.js';
import { view } from '../pages/page.js';
import { AccountsException } from '../support/errors.js';
import { Members } from '../support/members.js';
import { devicesPage } from './devices.page.js';

@Injectable()
export class DevicesFlow {
  constructor(
    private readonly members: Members,
    private readonly confirmation: PasswordConfirmation,
  ) {}

  async show({ user }: UserContext): Promise<Reply> {
    const devices = await this.members.guard.logins(user);
    const username = await this.members.usernameOf(user);
    return { json: devices, view: view('devices', devicesPage, { devices, username }) };
  }

  async revokeDevice({ input, t, url }: UserContext): Promise<Reply> {
    const { guard } = this.members;
    if (!(await guard.revokeLogin(input.id!)))
      throw new AccountsException('unknown_device', t('error.device'));
    if (await guard.guest()) return { status: 204, redirect: url('login') };
    return { status: 204, redirect: url('devices'), notice: 'notice.deviceRevoked' };
  }

  async logoutOtherDevices({ input, url }: UserContext): Promise<Reply> {
    await this.confirmation.check(input, 'password', (password) =>
      this.members.guard.logoutOtherDevices(password),
    );
    return { status: 204, redirect: url('devices'), notice: 'notice.othersRevoked' };
  }
}

export const deviceRoutes = routesOf(DevicesFlow, {
  show: { method: 'GET', path: 'devices', access: 'user' },
  revokeDevice: { method: 'DELETE', path: 'devices', param: 'id', access: 'user', form: 'show' },
  logoutOtherDevices: {
    method: 'DELETE',
    path: 'devices',
    access: 'user',
    form: 'show',
    throttled: 'password',
  },
});
