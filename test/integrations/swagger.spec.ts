import { All, Controller, Get, Post, UseGuards, Version, VersioningType } from '@nestjs/common';
import { ApiResponse, ApiSecurity, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { describe, expect, it } from 'vitest';
import {
  Abilities,
  AuthGuard,
  basicGuard,
  GuestGuard,
  OptionalAuth,
  Public,
  requestGuard,
  SessionAuthGuard,
  TokenAuthGuard,
  tokenGuard,
} from '../../src/index.js';
import { createAuthDocument } from '../../src/swagger/index.js';
import { routesOf } from '../support/routes.js';
import { startApp, type AppOptions } from '../support/app.js';
import { guards } from './support.js';

@Controller()
class Shop {
  @Get('plain') plain() {}
  @Get('public') @Public() open() {}
  @Get('optional') @OptionalAuth() @UseGuards(SessionAuthGuard) optional() {}
  @Post('guests') @UseGuards(GuestGuard) guests() {}
  @All('either') @UseGuards(AuthGuard('web', 'api')) either() {}
  @Get('both') @UseGuards(AuthGuard('web', 'api'), AuthGuard('admin')) both() {}
  @Get('able') @UseGuards(TokenAuthGuard) @Abilities('orders:read') able() {}
  @Get('able-alone') @Abilities('orders:read') ableAlone() {}

  @Get('own')
  @UseGuards(SessionAuthGuard)
  @ApiSecurity('partner')
  @ApiResponse({ status: 401, description: 'Mine' })
  own() {}
}

class Listing {
  @Get() list() {}
}
@Controller('products')
@Public()
class Products extends Listing {}
@Controller('staff')
@UseGuards(AuthGuard('admin'))
class Staff extends Listing {}

@Controller('report')
class Reports {
  @Get() @Version('1') @UseGuards(SessionAuthGuard) old() {}
  @Get() @Version('2') @UseGuards(TokenAuthGuard) current() {}
}

const start = (options: AppOptions = {}, controllers: any[] = [Shop, Products, Staff]) =>
  startApp({ ...options, auth: { guards, ...options.auth }, routes: false, module: { controllers } });
const config = () => new DocumentBuilder().build();

/** By path: the alternatives, and the statuses of the refusals. */
function summary(document: any) {
  return Object.fromEntries(
    Object.entries<any>(document.paths).map(([path, { get, post }]) => {
      const { security, responses } = get ?? post;
      const locks = security?.map((one: object) => Object.keys(one).join('+') || 'nobody').join(' or ');
      return [
        path,
        [locks ?? 'open', ...Object.keys(responses).filter((status) => status >= '400')].join(' '),
      ];
    }),
  );
}

describe('createAuthDocument', () => {
  it.each([false, true])('follows the guards, with global: %s', async (global) => {
    const app = await start({ auth: { global } });
    const document = createAuthDocument(app.nest, config());
    expect(summary(document)).toEqual({
      '/plain': global ? 'web 401' : 'open',
      '/public': 'open',
      '/optional': 'web or nobody',
      '/guests': 'open 403',
      '/either': 'web or api 401',
      '/both': 'web+admin or api+admin 401',
      '/able': 'api 401 403',
      '/able-alone': 'web 401 403',
      '/own': 'partner or web 401',
      '/products': 'open',
      '/staff': 'admin 401',
    });
    expect(document.paths['/able']!.get).toMatchObject({ 'x-abilities': ['orders:read'] });
    expect(document.paths['/own']!.get!.responses[401]).toEqual({ description: 'Mine' });
    expect(JSON.stringify(document)).not.toContain('gatehouse');
    for (const [path, line] of Object.entries(summary(document))) {
      const { status } = await app.browser().send(path === '/guests' ? 'POST' : 'GET', path);
      expect(status === 401, path).toBe(line.includes('401'));
    }
  });

  it.each(['express', 'fastify'] as const)('holds under a prefix and URI versions on %s', async (adapter) => {
    const before: AppOptions['before'] = (nest) =>
      nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
    const { nest } = await start({ adapter, before }, [Reports, Products]);
    expect(summary(createAuthDocument(nest, config(), { operationIdFactory: () => 'same' }))).toEqual({
      '/api/v1/report': 'web 401',
      '/api/v2/report': 'api 401',
      '/api/v1/products': 'open',
    });
  });

  it('works before init, as in main.ts, and leaves no trace on the controllers', async () => {
    const documents: object[] = [];
    await start({
      before(nest) {
        const plain = () => SwaggerModule.createDocument(nest, config());
        const ours = () => createAuthDocument(nest, config());
        documents.push(plain(), ours(), plain(), ours());
      },
    });
    expect(summary(documents[1])['/staff']).toBe('admin 401');
    expect(documents.slice(2)).toEqual(documents.slice(0, 2));
  });

  it('adds the 403 of a suspension where a guard keeps no login', async () => {
    const all = { ...guards, basic: basicGuard({ provider: 'users' }) };
    const { nest } = await start({ auth: { guards: all, suspension: true } }, ['web', 'basic'].map(routesOf));
    const { paths } = createAuthDocument(nest, config());
    expect(['/web/me', '/basic/me'].map((path) => paths[path]!.get!.responses[403])).toMatchObject([
      undefined,
      { description: expect.stringContaining('account_suspended') },
    ]);
  });

  it("describes each kind of guard, and asks for a description of the app's own", async () => {
    const all = {
      ...guards,
      column: tokenGuard({ provider: 'users', sources: ['bearer', 'query'] }),
      basic: basicGuard({ provider: 'users' }),
      own: requestGuard(() => null),
    };
    const { nest } = await start({ auth: { guards: all, session: { name: 'sid' } } }, [
      ...Object.keys(all).map(routesOf),
      Products,
    ]);
    expect(() => createAuthDocument(nest, config())).toThrow("addSecurity('own'");
    const own = { type: 'apiKey', in: 'header', name: 'X-Key' } as const;
    const builder = new DocumentBuilder().addSecurity('own', own).addSecurityRequirements('own');
    const document = createAuthDocument(nest, builder.build());
    expect(document.components!.securitySchemes).toEqual({
      web: { type: 'apiKey', in: 'cookie', name: 'sid' },
      admin: { type: 'apiKey', in: 'cookie', name: 'sid' },
      api: { type: 'http', scheme: 'bearer' },
      column: { type: 'http', scheme: 'bearer' },
      'column.2': { type: 'apiKey', in: 'query', name: 'api_token' },
      basic: { type: 'http', scheme: 'basic' },
      own,
    });
    expect(document.paths['/products']!.get!.security).toEqual([]);
  });
});
