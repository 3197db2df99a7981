// The app that the manual's samples speak of. A sample may use these names without declaring them.
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { AuthService } from 'nestjs-gatehouse';
import type { RedisClientType } from 'redis';
import type { DataSource, Repository } from 'typeorm';

declare global {
  class User {
    id: number;
    name: string;
    email: string;
    password: string;
    active: boolean;
  }

  class Admin {
    id: number;
    email: string;
    password: string;
  }

  class AppModule {}

  /** Stands for a generated client. */
  class PrismaService {
    user: { update(query: object): Promise<User> };
    $transaction<T>(work: (transaction: PrismaService) => Promise<T>): Promise<T>;
  }

  class DatabaseService {
    client: PrismaService;
  }

  const app: NestExpressApplication;
  const auth: AuthService;
  const dataSource: DataSource;
  const prisma: PrismaService;
  const redis: RedisClientType;
  const users: Repository<User>;
  const user: User;
  const admin: Admin;
  const email: string;
  const password: string;
}
