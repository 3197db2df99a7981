import { setTimeout as sleep } from 'node:timers/promises';
import {
  Catch,
  Controller,
  Get,
  Injectable,
  Post,
  Req,
  UseFilters,
  UseGuards,
  UseInterceptors,
  Module,
  type ArgumentsHost,
  type MiddlewareConsumer,
} from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { describe, expect, it } from 'vitest';
import {
  AuthGuard,
  AuthService,
  CurrentUser,
  GuestGuard,
  OptionalAuth,
  Public,
  SessionAuthGuard,
} from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { ADAPTER } from '../support/environment.js';
import { EVERY_PATH } from '../support/nest.js';
import { ANN, BOB, ROOT } from '../support/users.js';

@Controller('pages')
class Pages {
  constructor(private readonly auth: AuthService) {}

  @Get('plain') plain() {}
  @Get('public') @Public() open(@CurrentUser('email') email: string) {
    return { email };
  }
  @Get('optional') @OptionalAuth() @UseGuards(SessionAuthGuard) optional(@Req() request: any) {
    return { id: request.user?.id ?? 'guest' };
  }
  @Get('guests') @UseGuards(GuestGuard) guests() {}
  @Get('no-admins') @UseGuards(GuestGuard.for('admin')) noAdmins() {}
  @Get('either') @UseGuards(AuthGuard('admin', 'web')) async either(
    @Req() request: any,
    @CurrentUser() user: any,
  ) {
    return [this.auth.name, request.user.email, user.email, (await this.auth.userOrFail()).email];
  }
}

@Public()
@Controller('lobby')
class Lobby {
  @Get('open') open() {}
  @Get('closed') @UseGuards(SessionAuthGuard) closed() {}
}

@OptionalAuth()
@Controller('porch')
class Porch {
  @Get('closed') @UseGuards(AuthGuard('admin')) closed() {}
}

@UseGuards(SessionAuthGuard)
@Controller('office')
class Office extends Lobby {}

describe.each([false, true])('route guards, with global: %s', (global) => {
  const start = () => startApp({ auth: { global }, module: { controllers: [Pages, Lobby, Porch, Office] } });

  it('admit a guest where the nearest decorator says so', async () => {
    const guest = (await start()).browser();
    const paths = [
      'pages/plain',
      'pages/public',
      'pages/optional',
      'pages/guests',
      'pages/either',
      'lobby/open',
      'lobby/closed',
    ];
    expect(await Promise.all(paths.map(async (path) => (await guest.get(`/${path}`)).status))).toEqual([
      global ? 401 : 200,
      200,
      200,
      200,
      401,
      200,
      401,
    ]);
    expect([(await guest.get('/pages/public')).body, await guest.who('/pages/optional')]).toEqual([
      { email: null },
      'guest',
    ]);
    expect((await guest.get('/me')).body).toEqual({
      statusCode: 401,
      code: 'unauthenticated',
      message: expect.any(String),
    });
    expect((await guest.get('/admin/me', PAGE)).status).toBe(401);
    expect([await guest.who('/porch/closed'), await guest.who('/office/open')]).toEqual([401, 401]);
  });

  it('know a user on public and optional routes, and keep them from guests-only ones', async () => {
    const ann = await (await start()).login();
    expect([(await ann.get('/pages/public')).body, await ann.who('/pages/optional')]).toEqual([
      { email: ANN.email },
      1,
    ]);
    expect([(await ann.get('/pages/plain')).status, (await ann.get('/pages/no-admins')).status]).toEqual([
      200, 200,
    ]);
    expect((await ann.get('/pages/guests')).body).toMatchObject({
      statusCode: 403,
      code: 'already_authenticated',
    });
    expect(await ann.get('/pages/guests', PAGE)).toMatchObject({ status: 302, headers: { location: '/' } });
  });

  it("make the guard that admitted the request's default", async () => {
    const app = await start();
    const [ann, root] = [await app.login(), await app.login({ ...ROOT, guard: 'admin' })];
    expect((await ann.get('/pages/either')).body).toEqual(['web', ...Array(3).fill(ANN.email)]);
    expect((await root.get('/pages/either')).body).toEqual(['admin', ...Array(3).fill(ROOT.email)]);
    expect([(await root.get('/pages/no-admins')).status, await root.who()]).toEqual([403, 401]);
  });
});

it('the current user is the caller after an upload and in an exception filter', async () => {
  @Injectable()
  class Service {
    constructor(private readonly auth: AuthService) {}
    async id() {
      await sleep(5);
      return this.auth.id();
    }
  }
  @Catch(RangeError)
  class Filter {
    constructor(private readonly service: Service) {}
    async catch(error: Error, host: ArgumentsHost) {
      host
        .switchToHttp()
        .getResponse()
        .status(200)
        .send([Number(error.message), await this.service.id()]);
    }
  }
  @Controller()
  class Uploads {
    constructor(private readonly service: Service) {}
    @Post('upload')
    @UseFilters(Filter)
    @UseInterceptors(...(ADAPTER === 'express' ? [FileInterceptor('file')] : []))
    async upload() {
      throw new RangeError(String(await this.service.id()));
    }
  }
  const app = await startApp({ module: { controllers: [Uploads], providers: [Service] } });
  const browsers = [await app.login(ANN), await app.login(BOB)];
  const multipart = Buffer.from(
    `--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${'x'.repeat(1 << 20)}\r\n--b--\r\n`,
  );
  const upload = (index: number) =>
    ADAPTER === 'express'
      ? browsers[index % 2]!.post('/upload', multipart, { 'content-type': 'multipart/form-data; boundary=b' })
      : browsers[index % 2]!.post('/upload', { file: 'x'.repeat(1e6) });
  const replies = await Promise.all(Array.from({ length: 8 }, (_, index) => upload(index)));
  expect(replies.map(({ body }) => body)).toEqual(replies.map((_, index) => Array(2).fill(1 + (index % 2))));
});

it("the current user is the caller after a middleware that goes on in another request's context", async () => {
  const waiting: (() => void)[] = [];
  function inPairs(request: any, _: unknown, next: () => void) {
    if (!request.headers['x-pair']) next();
    else if (waiting.push(next) === 2) waiting.splice(0).forEach((go) => go());
  }
  @Module({})
  class Pairing {
    configure(consumer: MiddlewareConsumer) {
      consumer.apply(inPairs).forRoutes(EVERY_PATH);
    }
  }
  const app = await startApp({ module: { imports: [Pairing] } });
  const browsers = [await app.login(ANN), await app.login(BOB)];
  const replies = await Promise.all(
    browsers.map((browser) => run(browser, (auth) => auth.id(), { headers: { 'x-pair': '1' } })),
  );
  expect(replies.map(({ result }) => result)).toEqual([1, 2]);
});
