// Serves the activity "measure". Start as many as you like, on any machines.
import { NativeConnection, Worker } from '@temporalio/worker';
import { measure, Request } from './measure';

async function main() {
  const connection = await NativeConnection.connect({
    address: process.env.TEMPORAL_ADDRESS ?? '127.0.0.1:7233',
  });
  const worker = await Worker.create({
    connection,
    namespace: process.env.TEMPORAL_NAMESPACE ?? 'default',
    taskQueue: 'simulators',
    activities: { measure: async (request: Request) => measure(request) },
    // The simulation holds Node's one thread, so leave further tasks to other workers.
    maxConcurrentActivityTaskExecutions: 2,
  });
  await worker.run();
  await connection.close();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
