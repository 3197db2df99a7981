import { readFile } from 'node:fs/promises';
import { Controller, Get, HttpCode, Post, Req, UseGuards } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { EntitySchema } from 'typeorm';

export const SECRET = 'k3Vq8-bench-only-Zp1xW7mYt4RbN9cLd2HsJ6fGa0Ue';

export class User {}

const users = new EntitySchema({
  name: 'User',
  target: User,
  tableName: 'users',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    email: { type: 'varchar', unique: true },
    name: { type: 'varchar' },
    password: { type: 'varchar', nullable: true, select: false },
    remember_token: { type: 'varchar', nullable: true, select: false },
    emailVerified: { type: 'boolean' },
    image: { type: 'varchar', nullable: true },
    createdAt: { type: 'timestamptz' },
    updatedAt: { type: 'timestamptz' },
  },
});

export const typeOrm = (url) =>
  TypeOrmModule.forRoot({ type: 'postgres', url, entities: [users], retryAttempts: 0 });

/** The routes of every contender. `guard` sets `request.user`; `logIn` throws on a wrong password, and may give an `accessToken`. */
export function routes({ guard, logIn }) {
  class Routes {
    /** Repeats who the browser says it is, so that the load generator can tell a wrong user. */
    me({ headers, user }) {
      return { browser: headers['x-browser'], id: Number(user.id), email: user.email, name: user.name };
    }

    async login(request) {
      const { accessToken } = (await logIn(request, request.res)) ?? {};
      return { ok: true, accessToken };
    }

    open() {
      return { ok: true };
    }

    /** Needs a thread of the pool that bcrypt also uses. */
    async file() {
      return { bytes: (await readFile(new URL(import.meta.url))).length };
    }
  }

  const route = (name, ...decorators) => {
    Req()(Routes.prototype, name, 0);
    const descriptor = Object.getOwnPropertyDescriptor(Routes.prototype, name);
    for (const decorate of decorators) decorate(Routes.prototype, name, descriptor);
  };
  route('me', Get('me'), UseGuards(...[guard].flat()));
  route('login', Post('login'), HttpCode(200));
  route('open', Get('open'));
  route('file', Get('file'));
  Controller()(Routes);
  return Routes;
}
