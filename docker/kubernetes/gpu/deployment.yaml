apiVersion: apps/v1
kind: Deployment
metadata:
  name: swsieve
spec:
  replicas: 1
  # The old pod must give up its GPU and its volume before the new one can have them.
  strategy:
    type: Recreate
  template:
    spec:
      automountServiceAccountToken: false
      # The Service would otherwise add variables named SWSIEVE_*, which the server takes as options.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      tolerations:
        - key: nvidia.com/gpu
          operator: Exists
          effect: NoSchedule
      containers:
        - name: swsieve
          image: swsieve
          env:
            - name: SWSIEVE_API_KEY
              valueFrom:
                secretKeyRef:
                  name: swsieve
                  key: api-key
            # A pod whose GPU does not work should fail, not fall back to the CPU.
            - name: SWSIEVE_DEVICE
              value: cuda
            - name: SWSIEVE_LOG_FORMAT
              value: json
            # Time for the Service to stop sending requests here.
            - name: SWSIEVE_DRAIN_DELAY
              value: "5"
            # These keep the server within its memory limit.
            - name: SWSIEVE_MAX_STORED_BYTES
              value: 2G
            - name: SWSIEVE_MAX_SET_BYTES
              value: 1G
            # Jobs share the claim of 10 GiB with the sets.
            - name: SWSIEVE_MAX_JOB_BYTES
              value: 6G
            - name: CUDA_CACHE_PATH
              value: /tmp/cuda-cache
          ports:
            - name: http
              containerPort: 8080
          resources:
            requests:
              cpu: "2"
              memory: 8Gi
            limits:
              cpu: "4"
              memory: 8Gi
              nvidia.com/gpu: 1
          # Loading sets and compiling the kernels for a new GPU can take minutes.
          startupProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 15
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: sets
              mountPath: /data
            - name: spool
              mountPath: /tmp
      volumes:
        - name: sets
          persistentVolumeClaim:
            claimName: swsieve-sets
        - name: spool
          emptyDir: {}
