import { Controller, Get, Header, Post, UseGuards } from '@nestjs/common';
import { AuthService, CurrentUser, SessionAuthGuard } from 'nestjs-gatehouse';
import { html, VerifiedGuard } from 'nestjs-gatehouse/accounts';
import { Member } from './member.entity.js';
import { appUrl } from './settings.js';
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
  dashboard(@CurrentUser() member: Member) {
    return page(
      `Hello, ${member.name}`,
      html`<p>
          You are logged in as ${member.email}${this.auth.viaRemember() ? ', by your remember cookie' : ''}.
        </p>
        <ul class="tiles">
          <li><a href="/user/devices">Devices</a> See where you are logged in.</li>
          <li><a href="/user/password">Password</a> Choose a new one.</li>
          <li><a href="/user/two-factor-authentication">Two-factor</a> Ask for a code at each login.</li>
          <li><a href="/tokens">API tokens</a> Call the API without a browser.</li>
        </ul>
        ${logoutForm('/logout')}`,
    );
  }

  @Get('tokens')
  @UseGuards(SessionAuthGuard, VerifiedGuard)
  async tokens(@CurrentUser() member: Member) {
    const { length } = await this.auth.tokens(member);
    return page(
      'API tokens',
      html`<p>A token opens <code>/api/me</code> for a day. You have ${length}.</p>
        <form method="post"><button type="submit" class="button primary">Create a token</button></form>`,
    );
  }

  @Post('tokens')
  @Header('Cache-Control', 'no-store')
  @UseGuards(SessionAuthGuard, VerifiedGuard)
  async issue(@CurrentUser() member: Member) {
    const token = await this.auth.issue(member, {
      name: 'Example',
      abilities: ['profile:read'],
      expiresIn: '1d',
    });
    return page(
      'Your new token',
      html`<p>It is shown only this once. Try it:</p>
        <pre>curl -H "Authorization: Bearer ${token.plainText}" ${appUrl}/api/me</pre>`,
    );
  }
}
