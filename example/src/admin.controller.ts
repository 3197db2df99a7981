import { Body, Controller, Get, Post, Redirect, Res, UseGuards } from '@nestjs/common';
import type { Response } from 'express';
import { AuthGuard, AuthService, GuestGuard } from 'nestjs-gatehouse';
import { html } from 'nestjs-gatehouse/accounts';
import { adminLoginPage, logoutForm, page, type LoginForm } from './views.js';

/** A login written by hand: the main way to use the package. */
@Controller('admin')
export class AdminController {
  constructor(private readonly auth: AuthService) {}

  @Get('login')
  @UseGuards(GuestGuard.for('admin'))
  form() {
    return adminLoginPage();
  }

  @Post('login')
  async login(@Body() { email, password, remember }: LoginForm = {}, @Res() response: Response) {
    const admins = this.auth.guard('admin');
    // A list would mean "any of", and tell a visitor who has an account.
    const valid = typeof email === 'string' && (await admins.attempt({ email, password }, remember));
    if (valid) response.redirect(admins.intended('/admin'));
    else response.status(401).send(adminLoginPage({ email, remember }));
  }

  @Post('logout')
  @Redirect('/admin/login')
  async logout() {
    await this.auth.guard('admin').logout();
  }

  @Get()
  @UseGuards(AuthGuard('admin'))
  async home() {
    const admin = await this.auth.guard('admin').userOrFail();
    const member = await this.auth.guard('web').user();
    return page(
      `Hello, ${admin.name}`,
      html`<p>You are an admin, from a table that has no entity.</p>
        <p>As a member, this browser is ${member ? `logged in as ${member.name}` : 'a guest'}.</p>
        <ul class="tiles">
          <li><a href="/admin/members">Members</a> See the app as one of them does.</li>
          <li><a href="/admin/log">Audit log</a> Logins, failures and changes.</li>
        </ul>
        ${logoutForm('/admin/logout')}`,
    );
  }
}
