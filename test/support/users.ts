import bcrypt from 'bcrypt';
import { Column, DeleteDateColumn, Entity, PrimaryGeneratedColumn, type DataSource } from 'typeorm';
import { createDataSource, sql } from './database.js';

@Entity('users')
export class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ type: 'varchar', unique: true }) email!: string;
  @Column({ type: 'varchar', nullable: true }) user_code!: string | null;
  @Column({ type: 'varchar', default: '' }) name!: string;
  @Column({ type: 'int', default: 1 }) role!: number;
  @Column({ type: 'int', default: 1 }) active!: number;
  @Column({ type: 'varchar', nullable: true, select: false }) password!: string | null;
  @Column({ type: 'varchar', length: 100, nullable: true }) remember_token!: string | null;
  @Column({ type: 'varchar', length: 100, nullable: true }) api_token!: string | null;
  @DeleteDateColumn({ name: 'deleted_at' }) deletedAt!: Date | null;
}

export const hashOf = (password: string, cost = 4) => bcrypt.hashSync(password, cost);

export const ANN = { email: 'ann@example.test', password: 'ann-secret' };
export const BOB = { email: 'bob@example.test', password: 'bob-secret' };
export const ROOT = { email: 'root@example.test', password: 'root-secret' };

/** Ann (1) and Bob (2) in `users`; Root (1) in `admins`, which has no entity and no remember-token column. */
export async function seededDataSource(options: object = {}) {
  const dataSource = await createDataSource({ entities: [User], ...options });
  await seed(dataSource);
  return dataSource;
}

export async function seed(dataSource: DataSource) {
  await dataSource.getRepository(User).insert([
    {
      email: ANN.email,
      password: hashOf(ANN.password),
      name: 'Ann',
      user_code: 'U001',
      role: 1,
      api_token: 'ann-token',
    },
    {
      email: BOB.email,
      password: hashOf(BOB.password),
      name: 'Bob',
      user_code: 'U002',
      role: 2,
      api_token: null,
    },
  ]);
  await sql(
    dataSource,
    'CREATE TABLE admins (id INTEGER PRIMARY KEY, email VARCHAR(100), password VARCHAR(100))',
  );
  await sql(dataSource, 'INSERT INTO admins VALUES (1, ?, ?)', ROOT.email, hashOf(ROOT.password));
}
