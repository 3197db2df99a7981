import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Injectable,
  Module,
  Post,
  Res,
  SerializeOptions,
  UseGuards,
  ValidationPipe,
  VersioningType,
  type MiddlewareConsumer,
} from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { IsBoolean, IsEmail, IsOptional, IsString } from 'class-validator';
import session from 'express-session';
import { describe, expect, it } from 'vitest';
import { AuthService, CurrentUser, SessionAuthGuard } from '../../src/index.js';
import { PROVIDER_KINDS, run, startApp } from '../support/app.js';
import { Browser, PAGE } from '../support/browser.js';
import { EVERY_PATH } from '../support/nest.js';
import { sessionOf } from '../support/routes.js';
import { ANN, BOB, User } from '../support/users.js';

class LoginDto {
  @IsEmail({ require_tld: false }) email!: string;
  @IsString() password!: string;
}

class RememberDto extends LoginDto {
  @IsOptional() @IsBoolean() remember?: boolean;
}

@Controller('app')
class Pages {
  constructor(private readonly auth: AuthService) {}

  @Post('dto')
  async dto(@Body() dto: LoginDto) {
    return { isInstance: dto instanceof LoginDto, ok: await this.auth.attempt(dto) };
  }

  @Post('themed')
  async themed(@Body() { remember, ...credentials }: RememberDto, @Res({ passthrough: true }) response: any) {
    const add = (cookie: string) => (response.append ?? response.header).call(response, 'Set-Cookie', cookie);
    add('before=1');
    await this.auth.attempt(credentials, remember);
    add('after=2');
  }

  @Get('typed')
  @UseGuards(SessionAuthGuard)
  typed(@CurrentUser() user: User, @CurrentUser('id') id: number) {
    return { email: user.email, isEntity: user instanceof User, id };
  }

  @Get('untyped')
  @UseGuards(SessionAuthGuard)
  untyped(@CurrentUser() user: Pick<User, 'email'>) {
    return { email: user.email };
  }

  @Get('serialized')
  @UseGuards(SessionAuthGuard)
  @SerializeOptions({ excludePrefixes: ['user_'] })
  serialized(@CurrentUser() user: object) {
    return user;
  }
}

function applying(middleware: any) {
  @Module({})
  class Applying {
    configure(consumer: MiddlewareConsumer) {
      consumer.apply(middleware).forRoutes(EVERY_PATH);
    }
  }
  return Applying;
}

@Injectable()
class NameUser {
  constructor(private readonly auth: AuthService) {}

  async use(_: unknown, response: any, next: () => void) {
    response.setHeader('x-user', JSON.stringify(await this.auth.id()));
    next();
  }
}

describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
  const module = { controllers: [Pages] };

  it('logs in, redirects and logs out', async () => {
    const browser = (await startApp({ adapter })).browser();
    expect((await browser.get('/orders?page=2', PAGE)).headers.location).toBe('/login');
    const { status, headers } = await browser.post('/login', new URLSearchParams(ANN));
    expect([status, headers.location, await browser.who()]).toEqual([302, '/orders?page=2', 1]);
    await browser.post('/logout');
    expect(await browser.who()).toBe(401);
  });

  it('works under a global prefix and URI versions, and on a route outside them', async () => {
    const app = await startApp({
      adapter,
      before: (nest) =>
        nest
          .setGlobalPrefix('api', { exclude: ['reports'] })
          .enableVersioning({ type: VersioningType.URI, defaultVersion: ['1', '2'] }),
    });
    const browser = new Browser(app.url);
    expect((await browser.get('/api/v2/orders', PAGE)).status).toBe(302);
    const { headers } = await browser.post('/api/v1/login', { ...ANN, remember: true });
    expect(headers.location).toBe('/api/v2/orders');
    expect([await browser.who('/v1/reports'), await browser.dropSession().who('/api/v2/me')]).toEqual([1, 1]);
    await browser.post('/api/v2/logout');
    expect(await browser.who('/api/v1/me')).toBe(401);
  });

  it('takes a DTO instance as credentials, after ValidationPipe has cleaned it', async () => {
    const pipe = new ValidationPipe({ transform: true, whitelist: true });
    const browser = (
      await startApp({ adapter, module, before: (nest) => nest.useGlobalPipes(pipe) })
    ).browser();
    expect((await browser.post('/app/dto', { ...ANN, email: {} })).status).toBe(400);
    expect((await browser.post('/app/dto', { ...ANN, password: 'no' })).body.ok).toBe(false);
    expect((await browser.post('/app/dto', { ...ANN, extra: 1 })).body).toEqual({
      isInstance: true,
      ok: true,
    });
    expect((await browser.get('/app/typed')).body).toEqual({ email: ANN.email, isEntity: true, id: 1 });
  });

  it.each([
    [{ transform: true }, '/app/typed', { email: ANN.email, isEntity: true, id: 1 }],
    [{ transform: true, whitelist: true }, '/app/typed', { isEntity: true, id: 1 }],
    [{ whitelist: true, forbidNonWhitelisted: true }, '/app/untyped', { email: ANN.email }],
  ])('hands @CurrentUser() through validateCustomDecorators with %j', async (options, path, expected) => {
    const pipe = new ValidationPipe({ validateCustomDecorators: true, ...options });
    const app = await startApp({ adapter, module, before: (nest) => nest.useGlobalPipes(pipe) });
    expect((await (await app.login()).get(path)).body).toEqual(expected);
  });

  it.each(PROVIDER_KINDS)('gives ClassSerializerInterceptor a %s user without secrets', async (provider) => {
    const providers = [{ provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor }];
    const app = await startApp({ adapter, provider, module: { ...module, providers } });
    const { body, text } = await (await app.login({ ...ANN, remember: true })).get('/app/serialized');
    expect(body).toMatchObject({ id: 1, email: ANN.email });
    expect(text).not.toMatch(/password|remember_token|user_code|\$2b\$/);
  });

  it("sets our cookies beside the app's own", async () => {
    const browser = (await startApp({ adapter, module })).browser();
    await browser.post('/app/themed', { ...ANN, remember: true });
    expect([...browser.cookies.keys()]).toEqual(expect.arrayContaining(['before', 'after', 'connect.sid']));
    expect([await browser.who(), await browser.dropSession().who()]).toEqual([1, 1]);
  });

  it('uses an express-session that the app applies in a module, with session: false', async () => {
    const own = session({ secret: 'own', name: 'own.sid', resave: false, saveUninitialized: false });
    const app = await startApp({ adapter, auth: { session: false }, module: { imports: [applying(own)] } });
    const browser = app.browser();
    await run(browser, (_, request) => (sessionOf(request).cart = 3));
    const asGuest = browser.cookies.get('own.sid');
    await browser.post('/login', { ...ANN, remember: true });
    expect(browser.cookies.has('connect.sid')).toBe(false);
    expect(browser.cookies.get('own.sid')).not.toBe(asGuest);
    expect((await run(browser, (_, request) => sessionOf(request).cart)).result).toBe(3);
    expect(await browser.dropSession().who()).toBe(1);
    const { result } = await run(browser, async (auth, request) => {
      await new Promise((done) => sessionOf(request).destroy(done));
      return auth.logout().then(() => 'out');
    });
    expect([result, await browser.who()]).toEqual(['out', 401]);
  });

  it('knows the user in a Nest middleware', async () => {
    const app = await startApp({ adapter, module: { imports: [applying(NameUser)] } });
    const browsers = [await app.login(), await app.login(BOB), app.browser()];
    const replies = await Promise.all(browsers.map((browser) => browser.post('/me', {})));
    expect(replies.map(({ headers }) => headers['x-user'])).toEqual(['1', '2', 'null']);
    expect(replies.map(({ body }) => body.id)).toEqual([1, 2, undefined]);
  });
});
