import {
  All,
  Body,
  Controller,
  Get,
  HttpCode,
  Param,
  Post,
  Redirect,
  Req,
  UnauthorizedException,
  UseGuards,
} from '@nestjs/common';
import { AuthGuard, AuthService, CurrentUser, Public, SessionAuthGuard } from '../../src/index.js';

export type Script<T = unknown> = (auth: AuthService<any>, request: any) => T;
export const scripts = new Map<string, Script>();

/** The routes of the README, and one that runs a test's own code inside a real request. */
@Controller()
export class Routes {
  constructor(private readonly auth: AuthService) {}

  @Public()
  @Post('login')
  @Redirect()
  async login(@Body() body: any) {
    const { remember, guard = 'web', _token, ...credentials } = body ?? {};
    if (!(await this.auth.guard(guard).attempt(credentials, remember))) throw new UnauthorizedException();
    return { url: this.auth.intended('/') };
  }

  @Public()
  @Post('logout')
  @HttpCode(200)
  logout(@Body() body: any) {
    return this.auth.guard(body?.guard ?? 'web').logout();
  }

  @All(['me', 'orders', 'reports'])
  @HttpCode(200)
  @UseGuards(SessionAuthGuard)
  me(@CurrentUser() user: object) {
    return user;
  }

  @Public()
  @All('open')
  @HttpCode(200)
  open() {
    return { open: true };
  }

  @Public()
  @All('run/:id')
  @HttpCode(200)
  async run(@Param('id') id: string, @Req() request: unknown) {
    await scripts.get(id)!(this.auth, request);
    return {};
  }
}

/** `GET /<guard>/me`, behind that guard. */
export function routesOf(guard: string) {
  @Controller(guard)
  class GuardRoutes {
    @Get('me')
    @UseGuards(AuthGuard(guard))
    me(@CurrentUser() user: object) {
      return user;
    }
  }
  return GuardRoutes;
}

export const sessionOf = (request: any) => (request.raw ?? request).session;
