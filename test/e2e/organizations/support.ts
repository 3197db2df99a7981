import { Controller, Get, Post, UseGuards } from '@nestjs/common';
import { Column, Entity, Index, PrimaryColumn, PrimaryGeneratedColumn, type DataSource } from 'typeorm';
import { expect } from 'vitest';
import type { AccountsModuleOptions } from '../../../src/accounts/index.js';
import { accessTokenGuard, AuthGuard, jwtGuard, sessionGuard } from '../../../src/index.js';
import {
  CurrentMembership,
  Invitations,
  MemberGuard,
  MinimumRole,
  Organizations,
  organizations,
  type Membership,
  type OrganizationsOptions,
} from '../../../src/organizations/index.js';
import type { AppOptions } from '../../support/app.js';
import type { Browser, Reply } from '../../support/browser.js';
import { sql } from '../../support/database.js';
import { hashOf, seededDataSource, User } from '../../support/users.js';
import { linkOf, startAccounts } from '../accounts/support.js';

@Entity('organizations')
export class OrganizationRow {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ type: 'varchar', length: 100 }) name!: string;
}

/** With no foreign key, so that all which is removed is removed by us. */
@Entity('memberships')
export class MembershipRow {
  @PrimaryColumn({ type: 'int' }) organization_id!: number;
  @Index() @PrimaryColumn({ type: 'int' }) user_id!: number;
  @Column({ type: 'varchar', length: 64 }) role!: string;
}

export const organizationsDataSource = () =>
  seededDataSource({ entities: [User, OrganizationRow, MembershipRow] });

@Controller()
@UseGuards(AuthGuard('web', 'jwt', 'api'), MemberGuard)
export class InvoicesController {
  @Get(['invoices', 'organizations/:organizationId/invoices'])
  list(@CurrentMembership() membership: Membership) {
    return membership;
  }

  @Post(['invoices', 'organizations/:organizationId/invoices'])
  @MinimumRole('admin')
  create(@CurrentMembership('organizationId') organizationId: number) {
    return { organizationId };
  }
}

export const GUARDS = {
  web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
  jwt: jwtGuard({ provider: 'users' }),
  api: accessTokenGuard({ provider: 'users' }),
};

const PASSWORD = 'their-secret';
const HASH = hashOf(PASSWORD);

/** A user, with a JSON client in which they have logged in. */
export type Person = Browser & { id: number; email: string; password: string; user: object };

/** The status, and a refusal's code. */
export const outcome = ({ status, body }: Reply) => (body?.code ? `${status} ${body.code}` : status);

export async function startOrganizations(
  own: OrganizationsOptions = {},
  accounts: AccountsModuleOptions = {},
  options: AppOptions = {},
) {
  const dataSource: DataSource = options.dataSource ?? (await organizationsDataSource());
  const users = dataSource.getRepository(User);
  const all = {
    features: [organizations(own)],
    tokens: { guard: 'jwt' },
    deletion: { delete: ({ id }: User) => users.delete(id) },
    ...accounts,
  };
  const app = await startAccounts(all, {
    ...options,
    dataSource,
    auth: { guards: GUARDS, ...options.auth },
    module: { controllers: [InvoicesController], ...options.module },
  });
  const service = app.nest.get(Organizations);

  async function person(name: string): Promise<Person> {
    const [email, password] = [`${name}@example.test`, PASSWORD];
    const { id } = await users.save(users.create({ email, password: HASH }));
    return Object.assign(await app.login({ email, password }), { id, email, password, user: { id, email } });
  }

  /** Gives the link's path. */
  async function invite(sender: Browser, id: unknown, email: string, role?: string) {
    const seen = app.mails.length;
    expect(outcome(await sender.post(`/organizations/${String(id)}/invitations`, { email, role }))).toBe(201);
    return linkTo(email, seen);
  }

  async function linkTo(email: string, seen = 0) {
    const find = () =>
      app.mails
        .slice(seen)
        .findLast(({ to, subject }) => to === email.toLowerCase() && /invited/.test(subject));
    await expect.poll(find, { timeout: 20_000, interval: 5 }).toBeDefined();
    return new URL(linkOf(find()!)).pathname.replace(/^\/api\/v1|^\/api/, '');
  }

  return {
    ...app,
    organizations: service,
    invitations: app.nest.get(Invitations),
    person,
    invite,
    linkTo,
    /** An organisation with a member in each role, and somebody who has another. */
    async acme() {
      const [owner, admin, member, outsider] = [
        await person('olga'),
        await person('adam'),
        await person('mia'),
        await person('otto'),
      ];
      const { id } = await service.create('Acme', owner.user);
      await service.add(id, admin.user, 'admin');
      await service.add(id, member.user);
      const other = (await service.create('Globex', outsider.user)).id;
      return { id, other, url: `/organizations/${id}`, owner, admin, member, outsider };
    },
    /** As the table has them, by user id. */
    async rolesIn(id: unknown): Promise<Record<number, string>> {
      const rows = await sql(
        dataSource,
        'SELECT user_id, role FROM memberships WHERE organization_id = ?',
        id,
      );
      return Object.fromEntries(rows.map(({ user_id, role }: MembershipRow) => [user_id, role]));
    },
  };
}

export const put = (browser: Browser, path: string, body?: object) => browser.send('PUT', path, { body });
export const remove = (browser: Browser, path: string) => browser.send('DELETE', path);

export async function deleteAccount(person: Person) {
  await person.post('/user/confirm-password', { password: person.password });
  return remove(person, '/user');
}
