// Copied into each app of check-install.mjs, and run there by its stock Jest or Vitest.
import { Body, Controller, Get, Param, Post, UseGuards, type INestApplication } from '@nestjs/common';
import { DocumentBuilder } from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { hash as argon2 } from '@node-rs/argon2';
import { AuthGuard, AuthModule, AuthService, AuthStore, CurrentUser, Hasher } from 'nestjs-gatehouse';
import { databaseProvider, entityProvider, getUserProviderToken, sessionGuard } from 'nestjs-gatehouse';
import { createAuthDocument } from 'nestjs-gatehouse/swagger';
import { actingAs, fakeAuth, providerContract, storeContract } from 'nestjs-gatehouse/testing';
import request from 'supertest';
import { Column, DataSource, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';

@Entity('teams')
class Team {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
}

@Entity('members')
class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column() email!: string;
  @Column({ default: 1 }) role!: number;
  @Column({ type: 'text', nullable: true, select: false }) password!: string | null;
  @Column({ type: 'text', nullable: true }) remember_token!: string | null;
  @ManyToOne(() => Team) team!: Team;
}

@Controller()
class Routes {
  constructor(private readonly auth: AuthService) {}

  @Post('login/:guard')
  async login(@Param('guard') guard: string, @Body() { email, password }: Record<string, unknown>) {
    return { ok: await this.auth.guard(guard).attempt({ email, password }, true) };
  }

  @Get('me')
  @UseGuards(AuthGuard('entity', 'table'))
  me(@CurrentUser() user: object) {
    return { user, viaRemember: this.auth.viaRemember() };
  }
}

const ann = { email: 'ann@example.com', password: 'correct horse' };
let app: INestApplication;
const members = () => app.get(DataSource).getRepository(Member);
const http = () => request(app.getHttpServer());

beforeEach(async () => {
  const module = await Test.createTestingModule({
    imports: [
      TypeOrmModule.forRoot({ type: 'sqljs', entities: [Team, Member], synchronize: true }),
      AuthModule.forRoot({
        secret: 'only for the install check, 32 bytes or more',
        hashing: { rounds: 4 },
        guards: { entity: sessionGuard({ provider: 'entity' }), table: sessionGuard({ provider: 'table' }) },
        providers: {
          entity: entityProvider({ entity: Member, relations: { team: true } }),
          table: databaseProvider({ table: 'members' }),
        },
      }),
    ],
    controllers: [Routes],
  }).compile();
  app = await module.createNestApplication().init();
  const team = await app.get(DataSource).getRepository(Team).save({ name: 'Core' });
  await members().save({ email: ann.email, password: await app.get(Hasher).hash(ann.password), team });
}, 60_000);

afterEach(() => app.close());

describe.each([
  ['entity', { team: { id: 1, name: 'Core' } }],
  ['table', { teamId: 1 }],
])('the %s provider', (name, extras) => {
  const user = { id: 1, email: ann.email, role: 1, ...extras };
  const logIn = (body: object) => http().post(`/login/${name}`).send(body);

  it('logs in, and comes back by the session or by the remember cookie', async () => {
    const response = await logIn(ann).expect({ ok: true });
    const cookies = response.get('Set-Cookie')!.map((line) => line.split(';')[0]);
    const only = (remember: boolean) => cookies.filter((one) => one.includes('remember') === remember);
    await http().get('/me').set('Cookie', only(false)).expect(200, { user, viaRemember: false });
    await http().get('/me').set('Cookie', only(true)).expect(200, { user, viaRemember: true });
    await http().get('/me').expect(401);
  });

  it('refuses a wrong password and a missing address', async () => {
    await logIn({ ...ann, password: 'wrong' }).expect({ ok: false });
    await logIn({ password: ann.password }).expect({ ok: false });
  });

  it('loads argon2 for a user who has such a hash', async () => {
    await members().update(1, { password: await argon2(ann.password) });
    await logIn(ann).expect({ ok: true });
  });

  it('acts as a user', async () => {
    const headers = actingAs(app, 1, { guard: name });
    await http().get('/me').set(headers).expect(200, { user, viaRemember: false });
  });

  providerContract(it, async (users) => {
    await members().clear();
    await members().save(users);
    return app.get(getUserProviderToken(name));
  });
});

describe('the SQL store', () => {
  storeContract(it, () => app.get(AuthStore));
});

it('fakes AuthService', async () => {
  const auth = await fakeAuth({ users: [{ id: 7, ...ann }] });
  expect([await auth.attempt(ann), await auth.id()]).toEqual([true, 7]);
});

it('marks guarded routes in the OpenAPI document', () => {
  const { paths } = createAuthDocument(app, new DocumentBuilder().build());
  expect(paths['/me'].get?.responses).toHaveProperty('401');
  expect(paths['/login/{guard}'].post?.security).toBeUndefined();
});
