import { fromRoot } from '../../harness/root.mjs';

const { createConnection, Schema } = fromRoot('mongoose');

const schema = new Schema(
  {
    email: { type: String, required: true, unique: true },
    name: { type: String, required: true },
    password: { type: String, select: false },
    rememberToken: { type: String, select: false },
    emailVerified: Boolean,
    image: String,
  },
  { timestamps: true },
);

export async function open({ mongoUrl, mongoDatabase }) {
  const connection = await createConnection(mongoUrl, { dbName: mongoDatabase }).asPromise();
  const model = connection.model('User', schema);
  await model.init();
  return {
    provider: (load) => load('./mongoose').mongooseProvider({ model }),
    queries: () => ({
      byId: (id) => model.findById(id).exec(),
      withHash: (email) => model.findOne({ email }).select('password').exec(),
    }),
  };
}
