import { Body, Controller, Get, Param, Post, Redirect, Res, UseGuards } from '@nestjs/common';
import type { Response } from 'express';
import { AuthService, GuestGuard, SessionAuthGuard } from 'nestjs-gatehouse';
import { html, loginPage, page, type LoginForm } from './views.js';

@Controller()
export class LoginController {
  constructor(private readonly auth: AuthService) {}

  @Get('login')
  @UseGuards(GuestGuard)
  form() {
    return loginPage('Log in');
  }

  @Post('login')
  async login(@Body() { email, password, remember }: LoginForm = {}, @Res() response: Response) {
    if (await this.auth.attempt({ email, password }, remember))
      response.redirect(this.auth.intended('/dashboard'));
    else response.status(401).send(loginPage('Log in', { email, remember }));
  }

  @Post('logout')
  @Redirect('/')
  async logout() {
    await this.auth.logout();
  }

  @Get('user/devices')
  @UseGuards(SessionAuthGuard)
  async devices() {
    const rows = (await this.auth.logins()).map(
      ({ id, ip, userAgent, current }) =>
        html`<form method="post" action="/user/devices/${id}">
          <p>${userAgent} · ${ip} ${current ? '(this device)' : ''}</p>
          <button class="quiet">Log out</button>
        </form>`,
    );
    return page('Devices', html`${rows}`);
  }

  @Post('user/devices/:id')
  @UseGuards(SessionAuthGuard)
  @Redirect('/user/devices')
  async revoke(@Param('id') id: string) {
    await this.auth.revokeLogin(id);
  }
}
