import { defineModel, halfCauchy, normal } from "latentmix";

export default defineModel((m, data) => {
  const mu = m.latent("mu", normal({ mean: 0, sd: 5 }));
  const tau = m.latent("tau", halfCauchy({ scale: 5 }));
  const eta = m.latent("eta", normal({ mean: 0, sd: 1 }), { size: data.J });
  const theta = m.derived("theta", mu.plus(tau.times(eta)));
  m.observe("y", normal({ mean: theta, sd: data.sigma }), data.y);
});
