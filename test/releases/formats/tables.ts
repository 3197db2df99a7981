import { EntitySchema } from 'typeorm';

const text = { type: 'varchar', nullable: true } as const;
const longText = { type: 'text', nullable: true } as const;

const Users = new EntitySchema<any>({
  name: 'users',
  columns: {
    tenant_id: { type: 'varchar', length: 40, primary: true },
    id: { type: 'int', primary: true },
    email: text,
    name: text,
    password: text,
    remember_token: text,
    two_factor_secret: longText,
    two_factor_recovery_codes: longText,
    two_factor_confirmed_at: text,
  },
});

/** Their ids are text. */
const Staff = new EntitySchema<any>({
  name: 'staff',
  columns: { id: { type: 'varchar', length: 40, primary: true }, password: text },
});

export class Serial {
  constructor(readonly number: number) {}
}

/** Their ids are value objects. */
export const Robots = new EntitySchema<any>({
  name: 'robots',
  columns: {
    id: {
      type: 'int',
      primary: true,
      transformer: { to: (id?: Serial) => id?.number, from: (number: number) => new Serial(number) },
    },
    password: text,
  },
});

const Organizations = new EntitySchema<any>({
  name: 'organizations',
  columns: { id: { type: 'int', primary: true, generated: true }, tenant_id: text, name: text },
});

const Memberships = new EntitySchema<any>({
  name: 'memberships',
  columns: {
    organization_id: { type: 'int', primary: true },
    user_id: { type: 'int', primary: true },
    tenant_id: text,
    role: text,
  },
});

/** The recorded app's own tables. */
export const ENTITIES = [Users, Staff, Robots, Organizations, Memberships];

export const APP_TABLES = ['users', 'staff', 'robots', 'organizations', 'memberships'];
export const OUR_TABLES = ['auth_records', 'auth_counters', 'auth_versions', 'auth_audit'];
