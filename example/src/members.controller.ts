import { Controller, Get, UseGuards } from '@nestjs/common';
import { AuthService, CurrentUser, SessionAuthGuard } from 'nestjs-gatehouse';
import { html, VerifiedGuard } from 'nestjs-gatehouse/accounts';
import type { Admin } from './auth.config.js';
import { Member } from './member.entity.js';
import { logoutForm, page } from './views.js';

@Controller()
export class MembersController {
  constructor(private readonly auth: AuthService) {}

  @Get()
  home(@CurrentUser() member: Member | null) {
    return page(
      member ? `Welcome back, ${member.name}` : 'Welcome',
      html`<p>The terminal shows the passwords. Open a protected page: after the login you land on it.</p>
        <ul class="tiles">
          <li><a href="/dashboard">Dashboard</a> For members, who are a TypeORM entity.</li>
          <li><a href="/register">Sign up</a> Become a member yourself.</li>
          <li><a href="/admin">Admin</a> For admins, who are a plain table.</li>
        </ul>`,
    );
  }

  @Get('dashboard')
  @UseGuards(SessionAuthGuard, VerifiedGuard)
  async dashboard(@CurrentUser() member: Member) {
    const admin = await this.auth.impersonator<Admin>();
    const banner = html`<div class="impersonation">
      <form method="post" action="/logout">
        <strong>${admin?.name}, you are acting as ${member.name}.</strong>
        <button type="submit" name="stop_impersonating" value="1" class="button quiet">
          Back to your account
        </button>
      </form>
    </div>`;
    return page(
      `Hello, ${member.name}`,
      html`${admin && banner}
        <p>
          You are logged in as ${member.email}${this.auth.viaRemember() ? ', by your remember cookie' : ''}.
        </p>
        <ul class="tiles">
          <li><a href="/user/profile-information">Profile</a> Change your name or address.</li>
          <li><a href="/user/devices">Devices</a> See where you are logged in.</li>
          <li><a href="/user/activity">Activity</a> See what has happened to your account.</li>
          <li><a href="/user/password">Password</a> Choose a new one.</li>
          <li><a href="/user/passkeys">Passkeys</a> Log in with a fingerprint or a face.</li>
          <li><a href="/user/two-factor-authentication">Two-factor</a> Ask for a code at each login.</li>
          <li><a href="/user/api-tokens">API tokens</a> Call the API without a browser.</li>
          <li><a href="/user/delete">Leave</a> Delete your account.</li>
        </ul>
        ${logoutForm('/logout')}`,
    );
  }
}
